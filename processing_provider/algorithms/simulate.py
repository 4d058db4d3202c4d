"""A scene with a known truth."""

from __future__ import annotations

from typing import Any

from ...hsid_qgis.base.messages import HsidError
from ...hsid_qgis.files.libraries.profiles import spectra_table
from ...hsid_qgis.files.libraries.spectra import Spectrum
from ...hsid_qgis.simulation.noise import NOISE_SHAPES, NoiseShape
from ...hsid_qgis.simulation.scene import LAYOUTS, Recipe, Simulation
from ...hsid_qgis.workflows.simulating import write_simulation
from ..parameters import kinds as p
from ..parameters import shared
from ..parameters.kinds import Parameter
from ..presentation.rasters import abundance_look, cube_look
from ..resources import tr
from ..running.run import Run
from .base import HsidAlgorithm


class Simulate(HsidAlgorithm):
    algorithm_id = "simulate"
    group_id = "start"
    icon_name = "library"
    search_tags = "synthetic,test,demo,example,validation"

    def displayName(self) -> str:
        return tr("Simulate scene")

    def summary(self) -> str:
        return tr(
            "Makes a scene whose endmembers, abundances and noise are known. Use it to try HSID "
            "without data, or to see how a method copes with noise like your sensor's."
        )

    def inputs(self) -> list[Parameter]:
        return [
            p.integer(
                "COUNT",
                tr("Number of materials (0 = five)"),
                tr("Rare materials are among them."),
                0,
            ),
            p.integer("WIDTH", tr("Width"), tr("In pixels."), 100, 1),
            p.integer("HEIGHT", tr("Height"), tr("In pixels."), 100, 1),
            p.integer(
                "BAND_COUNT",
                tr("Number of bands"),
                tr("With a library, that many of its own bands, evenly spread."),
                200,
                1,
            ),
            p.number(
                "SIGMA",
                tr("Noise sigma"),
                tr("In the units of the spectra, which are 0 to 1 without a library."),
                0.001,
            ),
            p.choice(
                "LAYOUT",
                tr("Layout"),
                tr(
                    "Random mixes every pixel on its own, as the papers do. Landscape gives "
                    "smooth regions."
                ),
                LAYOUTS,
            ),
            p.method(
                "NOISE_SHAPE",
                tr("Noise shape"),
                tr("How the noise of the bands is related."),
                NOISE_SHAPES,
            ),
            *shared.library(
                tr("Draws the materials from it. Without one, mineral-like spectra are made up.")
            ),
            *p.advanced(
                p.number(
                    "SPREAD",
                    tr("Spread of sigma across bands"),
                    tr("As a share of SIGMA, for unequal noise. 0 is equal noise."),
                    0.0,
                    0.0,
                    10.0,
                ),
                p.number(
                    "CORRELATION",
                    tr("Correlation of neighbouring bands"),
                    tr("For Paired and Autoregressive noise."),
                    0.5,
                    -0.999,
                    0.999,
                ),
                p.integer(
                    "PAIRS",
                    tr("Correlated pairs (0 = all)"),
                    tr("For Paired noise, counted from band 1."),
                    0,
                ),
                p.text(
                    "KERNEL",
                    tr("Smoothing kernel"),
                    tr("For Smoothed noise: weights with commas between them."),
                    "1,2,1",
                ),
                p.number(
                    "CONCENTRATION",
                    tr("Mixing"),
                    tr("1 spreads abundances evenly; less gives purer pixels."),
                    1.0,
                    0.01,
                    1000.0,
                ),
                p.flag(
                    "PURE_PIXELS",
                    tr("Add a pure pixel of each material"),
                    tr("Lets extractors find the exact spectra."),
                ),
                p.integer("RARE", tr("Rare materials"), tr("Each lies in a single pixel."), 0),
                p.number(
                    "RARE_FRACTION",
                    tr("Share of a rare material in its pixel"),
                    tr("Below 1 for a sub-pixel target."),
                    1.0,
                    0.0,
                    1.0,
                ),
                p.integer(
                    "PATCH",
                    tr("Side of a flat patch"),
                    tr("A uniform square in the top left corner, for Meer's method."),
                    0,
                ),
                shared.seed(),
            ),
            p.raster_output(
                "OUTPUT",
                tr("Simulated scene"),
                tr("Float32, with wavelengths and a made-up position."),
                required=True,
            ),
            p.table_output("ENDMEMBERS", tr("True endmembers"), tr("A spectra layer.")),
            p.raster_output("ABUNDANCES", tr("True abundances"), tr("One band for each material.")),
        ]

    def compute(self, run: Run) -> dict[str, Any]:
        simulation = Simulation(_recipe(run), run.optional_spectra("LIBRARY"))
        outputs = run.outputs
        write_simulation(
            simulation, outputs.path("OUTPUT"), outputs.path("ABUNDANCES"), run.staging, run.job
        )
        spectra = [
            Spectrum(name, row, simulation.wavelengths)
            for name, row in zip(simulation.names, simulation.spectra)
        ]
        outputs.table("ENDMEMBERS", lambda: spectra_table(spectra))
        outputs.presentation.looks.update(
            OUTPUT=cube_look(), ABUNDANCES=abundance_look(simulation.names)
        )
        return {}


def _recipe(run: Run) -> Recipe:
    try:
        kernel = tuple(float(weight) for weight in (run.text("KERNEL") or "1,2,1").split(","))
    except ValueError as error:
        raise HsidError(
            f"Cannot read KERNEL ({run.text('KERNEL')}). Give numbers such as 1,2,1."
        ) from error
    return Recipe(
        count=run.integer("COUNT") or 5,
        width=run.integer("WIDTH"),
        height=run.integer("HEIGHT"),
        bands=run.integer("BAND_COUNT"),
        sigma=run.number("SIGMA"),
        spread=run.number("SPREAD"),
        noise=NoiseShape(
            run.choice("NOISE_SHAPE"), run.number("CORRELATION"), run.integer("PAIRS"), kernel
        ),
        layout=run.choice("LAYOUT"),
        concentration=run.number("CONCENTRATION"),
        pure_pixels=run.flag("PURE_PIXELS"),
        rare=run.integer("RARE"),
        rare_fraction=run.number("RARE_FRACTION"),
        patch=run.integer("PATCH"),
        seed=run.integer("SEED"),
    )
