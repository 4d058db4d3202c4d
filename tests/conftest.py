import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from hsid_qgis.base import blas
from support.rasters import set_gdal_exceptions

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--gdal-exceptions", choices=["on", "off"], help="default: as QGIS sets them")


@pytest.fixture(autouse=True)
def _gdal_exceptions(request):
    """Before every test, because QGIS's own plugins switch them as they load."""
    if mode := request.config.getoption("--gdal-exceptions"):
        set_gdal_exceptions(mode == "on")


@pytest.fixture(autouse=True)
def _one_blas_thread(request):
    """Small matrices are faster on one thread."""
    if "blas_threads" in request.node.name:
        yield
        return
    with blas.single_threaded():
        yield


@pytest.fixture
def random():
    return np.random.default_rng(0)
