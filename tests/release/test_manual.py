"""What keeps the manual's numbers true."""

import pytest

import hsid_qgis
from hsid_qgis.abundances import shade
from hsid_qgis.endmembers import cone
from hsid_qgis.endmembers.auto import (
    extractor,
    materials,
    mean_shift,
    merged,
    model_order,
    normalised,
    separability,
)
from hsid_qgis.scene.sample import SAMPLE_PIXELS
from scripts.build_zip import ROOT
from scripts.pages import Figures, show


def words_of(name):
    return " ".join((ROOT / name).read_text(encoding="utf-8").split())


@pytest.mark.parametrize(
    "words",
    [
        f"Auto of HSID {hsid_qgis.__version__}.",
        f"up to {SAMPLE_PIXELS:,} pixels",
        f"/ {cone.TOLERABLE_NOISE} L",
        f"the {normalised.DIMENSIONS} leading",
        f"into {normalised.CLUSTERS} clusters",
        f"Take {model_order.RESAMPLES} resamples of {model_order.RESAMPLE_PIXELS:,} pixels",
        f"ends at {model_order.MOST_MATERIALS}.",
        f"on the first {model_order.EARLY_PIXELS:,} pixels",
        f"{mean_shift.ROUNDS} times, or until none moves by {100 * mean_shift.AT_REST:g} %",
        f"(m / {mean_shift.BANDWIDTH:g}s)",
        f"(f / {mean_shift.MOST_MIXED})",
        f"with {mean_shift.FINAL_BANDWIDTH:g}s in place",
        f"at least {100 * separability.COMMON_SHARE:g} % of the pixels",
        f"must reach {separability.LEAST_SCORE}:",
        f"over {100 * separability.PAIR_SHARE:g} % made of the two",
        f"and {separability.WIDEST_GAP:g} at most",
        f"goes {materials.LOOK_AHEAD} counts past",
        f"under {100 * extractor.FEW_PURE:g} % of the pixels are nearly pure",
        f"each factor of {merged.BRIGHTNESS_STEP}",
        f"over {100 * merged.TWO_GROUPS:g} % of their variance",
        f"the first {model_order.LEADERS} resamples",
        f"divided by {separability.LEAST_SCORE},",
        f"gives an F over {shade.SIGNIFICANT:g}.",
    ],
)
def test_the_page_on_auto_has_the_codes_numbers(words):
    assert words in words_of("docs/auto.md")


def test_the_citation_is_of_this_version():
    assert f" version: {hsid_qgis.__version__} " in words_of("CITATION.cff")


def test_a_part_replaces_only_its_own_section_and_a_skipped_one_keeps_it(tmp_path):
    def first(value):
        """First.

        How it is measured.
        """
        if value:
            show("Times", ["s"], [[value]])

    def second(value):
        """Second."""
        show("Sizes", ["MB"], [[value]])

    page = Figures(tmp_path / "page.md", "# Figures", {"a": first, "b": second})
    page.path.touch()
    for name, value in (("b", 10), ("a", 1), ("a", 2), ("a", None)):
        page.measure(name, value, f"in run {value}")
    assert words_of(page.path) == (
        "# Figures ## First Part `a`, in run 2. How it is measured. ### Times | s | | --- | | 2 | "
        "## Second Part `b`, in run 10. ### Sizes | MB | | --- | | 10 |"
    )
