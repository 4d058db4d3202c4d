"""One file for each algorithm."""

from .accuracy import AssessAccuracy
from .class_fractions import ClassFractions
from .dimension import EstimateDimension
from .dimension_map import DimensionMap
from .endmembers import ExtractEndmembers
from .export_library import ExportLibrary
from .identify import Identify
from .import_cube import ImportCube
from .import_library import ImportLibrary
from .ncm import SelectSpectra
from .noise import EstimateNoise
from .prune_bands import PruneBands
from .reduce import Reduce
from .sample_spectra import SampleSpectra
from .simulate import Simulate
from .stability import Stability
from .unmix import Unmix
from .unmix_scene import UnmixScene
from .zonal import ZonalAbundances

ALGORITHMS = (
    UnmixScene,
    Simulate,
    ImportCube,
    EstimateNoise,
    PruneBands,
    Reduce,
    EstimateDimension,
    Stability,
    DimensionMap,
    ExtractEndmembers,
    SampleSpectra,
    SelectSpectra,
    Identify,
    Unmix,
    ClassFractions,
    AssessAccuracy,
    ZonalAbundances,
    ImportLibrary,
    ExportLibrary,
)
