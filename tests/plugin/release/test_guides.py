"""The manual's commands run as written, and give what the guides say that they give."""

import csv
import html
import re
import shutil
import subprocess

import numpy as np
import pytest

import hsid_qgis as hsid
from harness.layers import load
from hsid_qgis.simulation import practice
from scripts import guides
from scripts.build_zip import ROOT, shipped_files
from support.qgis_runs import rows
from support.rasters import band_names, read_raster

KINDS = ["green vegetation", "dry vegetation", "bare", "water"]  # of practice.COVERS
OF_QGIS = {
    "Only show items inside linked map",
    "Plugins",
    "Manage and Install Plugins",
    "Install from ZIP",
    "Raster",
    "Results Viewer",
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return hsid.write_practice_data(tmp_path_factory.mktemp("practice"))


@pytest.fixture
def follow(profile, tmp_path, monkeypatch):
    """Runs a guide's commands from the installed ZIP. Returns its reports' warnings."""
    monkeypatch.chdir(tmp_path)

    def run(name, data=None):
        if data:
            shutil.copytree(data, "practice")
        for arguments in guides.commands_of(guides.FOLDER / f"{name}.md"):
            command = profile.command(*arguments)
            done = subprocess.run(command, env=profile.environment, capture_output=True, text=True)
            is_enabled = arguments[0] == "plugins" and "already enabled" in done.stderr
            assert done.returncode == 0 or is_enabled, done.stdout + done.stderr
        reports = "".join(file.read_text(encoding="utf-8") for file in tmp_path.rglob("*.html"))
        return re.findall("<li>(.*?)</li>", "".join(re.findall("<h2>Warnings.*?</ul>", reports)))

    return run


def table(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_scene(follow, tmp_path):
    assert follow("scene") == []
    kinds = [row["kind"] for row in rows("results/endmembers.gpkg")]
    assert sorted(kinds) == sorted(KINDS)
    mapped = read_raster("results/abundances.tif")[..., [kinds.index(kind) for kind in KINDS]]
    assert np.abs(mapped - read_raster("practice/true_cover.tif")).mean() < 0.03
    residual = read_raster("results/residual.tif")[..., 0]
    assert np.unravel_index(residual.argmax(), residual.shape) == practice.TARPAULINS[0][:2]
    report = html.unescape((tmp_path / "results/report.html").read_text(encoding="utf-8"))
    assert "holds 4 clearly distinct materials" in report


def test_cover(follow, data):
    assert follow("cover", data) == []
    assert band_names("cover.tif") == list(practice.COVERS)
    assert [float(row["mae"]) < 0.02 for row in table("accuracy.csv")] == [True] * 4
    west, _ = table("farms.csv")
    square_pixels = 2692  # by the shoelace formula, from its corners
    covers = band_names("cover/abundances.tif")
    assert sum(float(west[f"{name}_m2"]) for name in covers) == pytest.approx(
        100 * square_pixels, rel=1e-3
    )


def test_minerals(follow, data):
    assert follow("minerals", data) == []
    truth = practice.hills().fractions
    codes, positions = (read_raster(name)[..., 0] for name in ("minerals.tif", "absorptions.tif"))
    found = {row["name"]: int(row["code"]) for row in table("minerals.csv")}
    assert set(list(found)[:5]) == set(practice.MAPPED_MINERALS)
    for index, nm in enumerate((2168, 2207, 2202, 2322, 2340)):
        is_rich = truth[..., index] > 0.6
        assert np.mean(codes[is_rich] == found[practice.MAPPED_MINERALS[index]]) > 0.9
        assert np.nanmedian(positions[is_rich]) == pytest.approx(nm, abs=5)
    names = {name.split()[0] for name in band_names("rock/abundances.tif")}
    assert names == set(practice.MAPPED_MINERALS)


def test_targets(follow, data):
    assert follow("targets", data) == []
    found = {(row["row"], row["column"]): row["area_m2"] for row in rows("detections.gpkg")}
    truth = {(row, column): 100 * share for row, column, share in practice.TARPAULINS}
    assert found.keys() == truth.keys()
    in_shade, *lit = sorted(found[place] / truth[place] for place in truth)
    assert in_shade < 0.7
    assert lit == pytest.approx([1] * 4, abs=0.15)


def test_dates(follow, data):
    assert follow("dates", data) == []
    kinds = {row["name"]: row["kind"] for row in rows("season/endmembers.gpkg")}
    summary = rows("season/summary.gpkg")
    assert len(summary) == 3 * 4
    for season, date in enumerate(("2025-05-15", "2025-07-15", "2025-09-15")):
        own = {kinds[r["name"]]: r["mean_abundance"] for r in summary if r["date"] == date}
        truth = practice.valley(season).fractions.mean(axis=(0, 1))
        assert [own[kind] for kind in KINDS] == pytest.approx(truth, abs=0.03)
    may, july = (practice.valley(season).fractions for season in range(2))
    lost = {kinds[r["name"]]: r["lost_m2"] for r in rows("season/change.gpkg")[:4]}
    truth = 100 * (may - july).clip(0).sum(axis=(0, 1))
    assert [lost[kind] for kind in KINDS] == pytest.approx(truth, abs=0.05 * truth.max())


@pytest.mark.filterwarnings("error::hsid_qgis.HsidWarning")
def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(guides.code_of(guides.FOLDER / "notebook.md", "python"), {})
    assert sorted(name.split()[0] for name in band_names("named.tif")) == sorted(practice.COVERS)
    np.testing.assert_allclose(read_raster("named.tif"), read_raster("abundances.tif"), atol=1e-6)


def test_the_practice_data_bring_the_valley_into_the_project(tmp_path):
    (layer,) = load("practicedata", FOLDER=str(tmp_path / "practice"))[1].values()
    assert layer.name() == "valley"
    assert layer.renderer().redBand() > layer.renderer().blueBand() > 1
    assert (tmp_path / "practice" / "hills.qml").is_file()


@pytest.mark.parametrize("page", [ROOT / "README.md", *guides.PAGES], ids=lambda page: page.stem)
def test_every_label_that_a_guide_names_is_one_of_the_plugin(page):
    code = "".join(f.read_text(encoding="utf-8") for f in shipped_files() if f.suffix == ".py")
    text = " ".join(re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8")).split())
    labels = re.findall(r"(?<!\*)\*(\w[^*]*)\*(?!\*)", text)
    assert labels or page.stem == "notebook"
    for label in {part for path in labels for part in path.split(" > ")} - OF_QGIS:
        assert f'"{label}"' in code or f'"&{label}"' in code, label
