import re

import pytest

from harness.layers import load
from support.qgis_runs import run


def test_results_arrive_named_grouped_and_styled(image, library):
    outputs = dict.fromkeys(
        ["OUTPUT", "ENDMEMBERS", "RMSE", "DOMINANT", "SUMMARY"], "TEMPORARY_OUTPUT"
    )
    group, layers = load(
        "unmixscene", INPUT=image, LIBRARY_FILE=library, LAYER_PER_MATERIAL=True, **outputs
    )
    classes = layers["Dominant material"].renderer().classes()[:4]
    names = [entry.label for entry in classes]
    assert group.name() == "Unmix scene: scene"
    assert list(layers) == [
        "Endmembers",
        *names,
        "Abundances",
        "Dominant material",
        "Residual (RMSE)",
        "Summary",
    ]
    assert "Kaolinite" in names
    for band, name in enumerate(names, 1):
        renderer = layers[name].renderer()
        assert (
            renderer.type(),
            renderer.band(),
            renderer.classificationMin(),
            renderer.classificationMax(),
        ) == ("singlebandpseudocolor", band, 0, 1)
    assert 0.001 < layers["Residual (RMSE)"].renderer().classificationMax() < 0.002
    points = layers["Endmembers"]
    assert [(c.label(), c.symbol().color()) for c in points.renderer().categories()[:-1]] == [
        (c.label, c.color) for c in classes
    ]
    assert (points.labelsEnabled(), points.labeling().settings().fieldName) == (True, "name")
    assert points.editorWidgetSetup(points.fields().indexOf("profiles")).type() == "SpectralProfile"
    assert layers["Summary"].attributeAlias(1) == "Mean abundance"


def test_each_run_gets_its_own_group(image):
    names = [load("reduce", INPUT=image, OUTPUT="TEMPORARY_OUTPUT")[0].name() for _ in range(2)]
    assert names == [
        "Reduce and denoise (MNF, PCA): scene",
        "Reduce and denoise (MNF, PCA): scene (2)",
    ]


def test_the_style_of_a_namesake_is_not_replaced(image, tmp_path):
    (tmp_path / "scene.qml").write_text("<qgis/>")
    run("noise", INPUT=image, OUTPUT=tmp_path / "scene.csv")
    assert (tmp_path / "scene.qml").read_text() == "<qgis/>"


@pytest.mark.parametrize(
    ("name", "pictures"),
    [
        ("unmixscene", 8),
        ("noise", 2),
        ("dimension", 3),
        ("prunebands", 1),
        ("endmembers", 5),
        ("stability", 1),
    ],
)
@pytest.mark.usefixtures("real_pictures")
def test_a_report_is_self_contained_and_in_order(name, pictures, image, tmp_path):
    run(name, INPUT=image, BANDS="1-19", REPORT=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    places = [
        page.index(part)
        for part in (
            'class="answer"',
            "<img",
            "Settings",
            "Versions",
            "Citations",
            "qgis_process run",
        )
    ]
    assert places == sorted(places)
    if name in ("unmixscene", "endmembers"):  # their answer does not rest on the noise
        assert page.index("What was assumed") < page.rindex("multispectral") < places[2]
    elif name != "prunebands":
        assert places[0] < page.index('class="warnings"') < page.index("multispectral") < places[1]
    assert page.count('src="data:image/png') == page.count("src=") == pictures
    assert not re.search(r'<script|<link|href=(?!"data:)|url\(', page)


@pytest.mark.usefixtures("real_pictures")
def test_a_report_takes_no_name_for_html_or_for_a_formula(image, library, tmp_path):
    run("unmixscene", INPUT=image, LIBRARY_FILE=library, REPORT=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>" not in page
