"""The extractors. Each returns the raster positions of its pixels."""

from __future__ import annotations

from collections.abc import Callable

from ..arrays import Array
from ..citations import MOSP, thesis
from ..registry import Method, Registry
from .ppi import ppi
from .simplex import atgp, n_findr, sga
from .space import Space
from .vca import vca

EXTRACTORS: Registry[Method[Callable[[Space, int], Array]]] = Registry(
    "extractor",
    Method(
        "N-FINDR",
        n_findr,
        "The pixels that enclose the largest simplex. A good first choice.",
        thesis("2.3.1", "Winter"),
    ),
    Method(
        "VCA",
        vca,
        "Extremes along random directions. Fast, and tolerant of shade.",
        thesis("2.3.2", "Nascimento and Bioucas-Dias"),
    ),
    Method("SGA", sga, "Grows the simplex one vertex at a time.", thesis("2.3.3", "Chang et al.")),
    Method(
        "ATGP", atgp, "The pixel least like those before it. Favours bright and rare targets.", MOSP
    ),
    Method(
        "PPI",
        ppi,
        "The pixels that are most often extreme along random skewers.",
        thesis("2.3", "Boardman"),
    ),
)
