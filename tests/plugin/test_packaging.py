import configparser
import shutil
import subprocess
import sys
import zipfile

import pytest

import hsid_qgis
from scripts.build_zip import ROOT, build_zip
from scripts.headless import Profile

CORE_CHECK = """
import sys
sys.modules.update(osgeo=None, qgis=None)
import numpy, hsid_qgis
random = numpy.random.default_rng(0)
cube = random.dirichlet([1] * 3, 2000) @ random.random((3, 30))
cube += random.normal(0, 0.001, cube.shape)
print(hsid_qgis.__file__, hsid_qgis.unmix(cube, hsid_qgis.extract_endmembers(cube)).shape)
"""


def call(*command, **options):
    return subprocess.run(
        [str(part) for part in command], check=True, capture_output=True, text=True, **options
    ).stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("repository") / "source"
    shutil.copytree(
        ROOT,
        folder,
        ignore=shutil.ignore_patterns(".git", ".venv*", ".*_cache", "build", "dist", "__pycache__"),
    )
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@test.example", "commit", "-m", "test"],
    ):
        call("git", "-C", folder, *command)
    return folder


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    path = build_zip(tmp_path)
    with zipfile.ZipFile(path) as archive:
        names, metadata = archive.namelist(), configparser.ConfigParser()
        metadata.read_string(archive.read("hsid/metadata.txt").decode())
    required = [
        "name",
        "description",
        "about",
        "version",
        "qgisMinimumVersion",
        "author",
        "email",
        "repository",
        "tracker",
        "homepage",
    ]
    assert all(metadata["general"][key] for key in required)
    assert metadata["general"]["version"] == hsid_qgis.__version__
    assert {"hsid/__init__.py", "hsid/LICENSE", "hsid/" + metadata["general"]["icon"]} <= set(names)
    assert {name.partition("/")[0] for name in names} == {"hsid"}
    assert not [name for name in names if "test" in name or "/." in name or name.endswith(".pyc")]
    assert path.stat().st_size < 20e6


def test_a_clone_in_the_plugin_folder_works(repository, image, tmp_path):
    profile = Profile(tmp_path / "profile")
    call("git", "clone", repository, profile.plugins / "hsid")
    assert profile.enable().run("unmixscene", INPUT=image)["COUNT"] == 4


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_core_installs_alone_and_needs_no_gdal_for_arrays(route, repository, tmp_path):
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    source = f"git+{repository.as_uri()}"
    if route == "wheel":
        call(*pip, "wheel", *offline, "-w", tmp_path, repository)
        (source,) = tmp_path.glob("*.whl")
    call(*pip, "install", *offline, "--target", tmp_path / "site", source)
    assert [p.name for p in (tmp_path / "site").iterdir() if "dist-info" not in p.name] == [
        "hsid_qgis"
    ]
    output = call(sys.executable, "-c", CORE_CHECK, cwd=tmp_path / "site")
    assert output.split(maxsplit=1) == [str(tmp_path / "site/hsid_qgis/__init__.py"), "(2000, 3)\n"]


def test_the_core_never_imports_qgis_and_qt_comes_only_through_qgis():
    sources = {path: path.read_text(encoding="utf-8") for path in ROOT.glob("[hp][sr]*/**/*.py")}
    assert len(sources) > 100
    assert not [
        path for path, text in sources.items() if "from PyQt" in text or "import PyQt" in text
    ]
    assert not [
        path
        for path, text in sources.items()
        if ROOT / "hsid_qgis" in path.parents and ("from qgis" in text or "import qgis" in text)
    ]
