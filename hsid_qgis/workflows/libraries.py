"""Names an image's endmembers from a library, and picks the spectra that the image holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..abundances.least_squares import NonNegative
from ..abundances.solver import POOR_FIT
from ..base import limits
from ..base.arrays import TINY, Array, first_equal
from ..base.blas import product
from ..base.messages import HsidError, Text
from ..base.registry import SEED, Parameter, Settings
from ..cube.bands import BandInfo
from ..cube.cube import Cube
from ..engine.job import Job
from ..files.libraries.spectra import Spectrum
from ..matching.identify import Identification, NamingOptions, bands_to_match, identify
from ..matching.metrics import METRICS
from ..matching.ncm import DEFAULT_ITERATIONS, NcmSampler
from ..matching.resample import resample
from ..matching.to_image import MatchedLibrary, narrow_to_library, scale_to_image
from ..results.names import NamedEndmembers
from ..scene.scan import scan
from ..steps.image import Image
from ..steps.kinds import with_kinds
from ..steps.rock_names import with_mineral_names

MATCH_RANGE = Parameter(
    "MATCH_RANGE",
    "Range to match in, such as 2000-2450nm",
    "Names are chosen by these wavelengths or bands alone. Empty uses all.",
    NamingOptions.match_range,
)
METRIC = Parameter(
    "METRIC",
    "Match by",
    "How spectra are compared for naming.",
    NamingOptions.metric,
    choices=METRICS,
    is_advanced=True,
)
MAX_ANGLE = Parameter(
    "MAX_ANGLE",
    "Largest angle of a match (radians)",
    "A match beyond it is marked as poor. Matching by features allows for a tilt.",
    NamingOptions.max_angle,
    most=3.2,
    is_advanced=True,
)
RUNNERS_UP = Parameter(
    "RUNNERS_UP",
    "Runners-up",
    "How many matches to list after the best.",
    NamingOptions.runners_up,
    most=1000,
    is_advanced=True,
)
OF_NAMING = (MATCH_RANGE, METRIC, MAX_ANGLE)

SCALE = Parameter(
    "SCALE",
    "Scale of the spectra (0 = automatic)",
    "The spectra are multiplied by it, such as 10000 for a library from 0 to 1. At 0, HSID finds "
    "the units of both, and refuses if they cannot be matched.",
    0.0,
    is_advanced=True,
)
SAMPLES = Parameter(
    "SAMPLES", "Pixels to sample", "More find rarer materials, and take longer.", 200, 1, 20_000
)
SUPPORT = Parameter(
    "SUPPORT",
    "Least share of pixels",
    "A spectrum is chosen if this share of the sample surely holds it.",
    0.05,
    most=1.0,
    is_advanced=True,
)
ITERATIONS = Parameter(
    "ITERATIONS",
    "Iterations",
    "For each pixel; the first half is burn-in. Raise it for a large library.",
    DEFAULT_ITERATIONS,
    10,
    1_000_000,
    is_advanced=True,
)
OF_SELECTION = (SAMPLES, SUPPORT, ITERATIONS, SCALE, SEED)

_MOST_CANDIDATES = 2000
_BATCH = 100  # fixed, because batches seed the random numbers
_SURE = 0.9  # the posterior probability at which a pixel counts as holding a spectrum


def _naming_options(settings: Settings) -> NamingOptions:
    return NamingOptions(
        METRIC.of(settings),
        MATCH_RANGE.of(settings),
        MAX_ANGLE.of(settings),
        RUNNERS_UP.of(settings),
    )


def identify_endmembers(
    endmembers: Sequence[Spectrum], library: Sequence[Spectrum] | None, settings: Settings, job: Job
) -> NamedEndmembers:
    """Runs 'Identify endmembers', which finds their kinds and their names."""
    spectra = with_kinds(endmembers, job)
    if library:
        named = name_spectra(spectra, library, settings, job)
    else:
        named = Identification([], with_mineral_names(spectra, job))
    return NamedEndmembers(named, METRIC.of(settings))


def name_spectra(
    endmembers: Sequence[Spectrum],
    library: Sequence[Spectrum],
    settings: Settings,
    job: Job,
    image: BandInfo | None = None,
) -> Identification:
    """Names the endmembers. `image` has the bands of their image, if that is known."""
    return identify(endmembers, library, job, _naming_options(settings), image)


def require_comparable(library: Sequence[Spectrum], image: BandInfo, settings: Settings) -> None:
    """Raises what naming the image's endmembers would."""
    resample(library[:1], image.count, image.wavelengths)
    if image.wavelengths is not None:
        bands_to_match(image, _naming_options(settings))


def match_library(
    cube: Cube, library: Sequence[Spectrum], scale: float, job: Job
) -> MatchedLibrary:
    """Returns the library in the image's bands and units."""
    narrowed, matrix = narrow_to_library(cube, library, job)
    return scale_to_image(scan(narrowed, job, with_moments=False), library, matrix, scale, job)


def select_spectra(
    image: Image, library: Sequence[Spectrum], settings: Settings, job: Job
) -> list[Spectrum]:
    """Runs 'Select spectra from a library'. The best supported come first."""
    limits.require_at_most(
        len(library), _MOST_CANDIDATES, "candidate spectra", "Select the likely ones first."
    )
    job.plan(4.5)
    matched = match_library(image.cube, library, SCALE.of(settings), job)
    # Twins would share the probability, and neither would be sure.
    distinct = np.unique(first_equal(matched.spectra))
    if twins := len(library) - len(distinct):
        job.note("twin-candidates", f"{twins} library spectra repeat others and are passed over.")
    if len(distinct) < 2:
        raise HsidError(
            "NCM chooses between spectra, so the library needs at least two different ones."
        )
    seed = SEED.of(settings)
    shuffled = np.random.default_rng(seed).permutation(len(matched.pixels))
    pixels = matched.pixels[shuffled[: SAMPLES.of(settings)]]
    batches = list(enumerate(np.array_split(pixels, -(-len(pixels) // _BATCH))))
    chains = NcmSampler(matched.spectra[distinct], ITERATIONS.of(settings), seed)
    support = (np.vstack(list(job.map(chains, batches, len(batches), 4.0))) > _SURE).mean(axis=0)
    least = SUPPORT.of(settings)
    order = [i for i in np.argsort(-support, kind="stable") if support[i] >= max(least, 1e-9)]
    if not order:
        raise HsidError(
            Text(
                "No library spectrum is clearly present in {least:.0%} of the sampled pixels. Use "
                "a library that suits the scene, or lower {SUPPORT}.",
                least=least,
            )
        )
    _check_fit(matched, distinct[order], pixels, job)
    chosen = [library[distinct[i]] for i in order]
    return [
        replace(s, attributes={**s.attributes, "support": float(support[i])})
        for s, i in zip(chosen, order)
    ]


def _check_fit(matched: MatchedLibrary, chosen: Array, pixels: Array, job: Job) -> None:
    spectra = matched.spectra[chosen]
    residuals = pixels - product(NonNegative(spectra, sum_to_one=True)(pixels), spectra)
    share = np.linalg.norm(residuals) / np.linalg.norm(pixels)
    # The model takes the residual for white noise. What is smooth across bands is not.
    roughness = np.mean(np.diff(residuals, axis=1) ** 2) / max(2 * np.mean(residuals**2), TINY)
    if share > POOR_FIT or (roughness < 0.5 and share > 1e-4):
        job.doubt(
            "selection-leaves-residual",
            f"The chosen spectra leave a residual of {share:.1%} of the signal that does not look "
            "like white noise. The library may lack a material, and other spectra then stand in "
            "for it.",
            "Add spectra of the scene's other materials.",
        )
