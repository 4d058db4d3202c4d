"""A real scheduler and two worker processes, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from distributed import Client
from qgis.core import QgsProcessingException

import hsid_qgis
from hsid_qgis.base.messages import Cancelled
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.engine import cluster as watching
from hsid_qgis.engine import remote
from hsid_qgis.engine.job import Job, Monitor
from hsid_qgis.files.raster.source import RasterSource
from hsid_qgis.scene.scene import read_scene
from scripts.build_zip import ROOT
from scripts.headless import run_arguments
from support.qgis_runs import Log, run
from support.rasters import read_raster, write_raster
from support.scenes import mixture


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self, folder):
        self.folder, self.address, self.processes = folder, f"tcp://127.0.0.1:{free_port()}", []
        self._start("dask_scheduler", "--host", self.address)
        self.client = Client(self.address, timeout=60, set_as_default=False)

    def _start(self, program, *arguments):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.{program}",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            *arguments,
        ]
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )

    def add_workers(self, count):
        for _ in range(count):
            self._start(
                "dask_worker", self.address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"
            )
        self.client.wait_for_workers(2, timeout=60)

    def kill_a_worker(self):
        victim = self.processes.pop(1)
        victim.kill()
        victim.wait()

    def tasks_by_worker(self):
        return list(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.client.close()
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(running):
    running.add_workers(3 - len(running.processes))
    return running


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    path = write_raster(
        folder / "scene.tif", mixture(shape=(600, 500), bands=32, alpha=0.3).cube.astype("f4")
    )
    hsid_qgis.unmix_file(path, folder / "alone.tif")
    return path, read_raster(folder / "alone.tif")


@pytest.mark.parametrize("kill", [False, True])
def test_from_python(kill, cluster, large, tmp_path):
    class Saboteur(Executor):
        submitted = 0

        def submit(self, function, *arguments):
            future = cluster.client.get_executor(pure=False).submit(function, *arguments)
            self.submitted += 1
            if kill and self.submitted == 6:
                cluster.kill_a_worker()
            return future

    hsid_qgis.unmix_file(large[0], tmp_path / "a.tif", executor=Saboteur())
    np.testing.assert_allclose(read_raster(tmp_path / "a.tif"), large[1], atol=1e-6)
    assert len(cluster.tasks_by_worker()) == 2 - kill
    assert min(cluster.tasks_by_worker()) > 0


def test_the_images_of_a_series_go_to_the_workers_whole(cluster, tmp_path):
    strips = np.array_split(mixture(alpha=0.3, sigma=0.001, pure=True).cube, 4)
    paths = [write_raster(tmp_path / f"{n}.tif", strip) for n, strip in enumerate(strips)]
    before = sum(cluster.tasks_by_worker())
    result = run("unmixseries", INPUTS=paths, FOLDER=tmp_path / "out", SCHEDULER=cluster.address)
    assert sum(cluster.tasks_by_worker()) - before == 3 * len(paths)  # scan, probe and map
    for path, expected in zip(result["ABUNDANCES"], hsid_qgis.unmix_series(paths).abundances):
        np.testing.assert_allclose(read_raster(path), expected, atol=1e-6)


def test_from_qgis_process_where_the_package_has_another_name(cluster, large, profile, tmp_path):
    before = sum(cluster.tasks_by_worker())
    outputs = {"OUTPUT": tmp_path / "a.tif", "RARE": tmp_path / "rare.gpkg"}
    arguments = run_arguments("unmixscene", INPUT=large[0], SCHEDULER=cluster.address, **outputs)
    environment = {**profile.environment, "PYTHONPATH": sysconfig.get_path("purelib")}
    subprocess.run(
        profile.command(*arguments), env=environment, cwd=tmp_path, check=True, timeout=120
    )
    np.testing.assert_allclose(read_raster(tmp_path / "a.tif"), large[1], atol=1e-6)
    assert sum(cluster.tasks_by_worker()) >= before + 30


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *(
            ("noise", {"METHOD": method, "NOISE_IMAGE": "TEMPORARY_OUTPUT"})
            for method in ("Meer", "Wavelet MAD", "Shift difference")
        ),
        ("reduce", {"DENOISED": "TEMPORARY_OUTPUT"}),
        ("prunebands", {"OUTPUT": "TEMPORARY_OUTPUT"}),
        ("dimensionmap", {"TILE": 25, "OUTPUT": "TEMPORARY_OUTPUT"}),
        ("endmembers", {"PURITY": "TEMPORARY_OUTPUT"}),
        ("unmixscene", {"EXTENT": "400000,400300,5799700,5800000", "OUTPUT": "TEMPORARY_OUTPUT"}),
    ],
)
def test_every_kind_of_pass_can_travel(name, parameters, cluster, image):
    log, output = Log(), list(parameters)[-1]
    remote, local = (
        run(name, log, INPUT=image, SCHEDULER=cluster.address, **parameters),
        run(name, INPUT=image, **parameters),
    )
    assert "Dask cluster" in log.infos[0]
    np.testing.assert_allclose(read_raster(remote[output]), read_raster(local[output]), atol=1e-6)


def test_a_workers_error_arrives_as_a_message(cluster, image):
    cube = open_cube(RasterSource(image))
    with Job(scheduler=cluster.address) as job:
        scene = read_scene(cube, job)
        os.remove(image)
        with pytest.raises(hsid_qgis.HsidError, match="Cannot read"):
            list(scene.cube.map(len, job))


def test_an_unreachable_scheduler_gets_a_message(image):
    with pytest.raises(QgsProcessingException, match="Cannot reach the Dask scheduler"):
        run("noise", INPUT=image, SCHEDULER=f"tcp://127.0.0.1:{free_port()}")


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(("number", "culprit"), [(1, "worker"), (0, "scheduler")])
@pytest.mark.parametrize("is_early", [True, False])
def test_a_frozen_process_is_named(number, culprit, is_early, cluster, monkeypatch):
    monkeypatch.setattr(watching, "_SILENT_SECONDS", 4)

    def work():
        if is_early:
            with frozen(cluster.processes[number]), Job(scheduler=cluster.address):
                return
        with Job(scheduler=cluster.address) as job, frozen(cluster.processes[number]):
            list(job.map(time.sleep, [0.05] * 50, 50))

    with pytest.raises(hsid_qgis.HsidError, match=f"Dask {culprit} at tcp://127") as caught:
        work()
    assert str(caught.value).count("tcp://") == 1


@pytest.mark.parametrize("number", [0, 1])
@pytest.mark.parametrize("is_early", [True, False])
def test_cancel_works_while_a_process_is_frozen(number, is_early, cluster, monkeypatch):
    monkeypatch.setattr(watching, "_SILENT_SECONDS", 60)

    class Impatient(Monitor):
        deadline = np.inf

        def is_cancelled(self):
            return time.monotonic() > self.deadline

    user = Impatient()

    def work():
        job = Job(scheduler=cluster.address, monitor=user)
        with ExitStack() as steps:
            for step in [frozen(cluster.processes[number]), job][:: 1 if is_early else -1]:
                user.deadline = time.monotonic() + 1 if is_early or step is not job else np.inf
                steps.enter_context(step)
            list(job.map(time.sleep, [0.05] * 50, 50))

    with pytest.raises(Cancelled):
        work()


@pytest.mark.parametrize(
    ("module", "version", "message"),
    [("numpy", "9.1", "has NumPy 9.1.*pip install numpy=="), ("hsid_qgis", "0.0", "hsid_qgis 0.0")],
)
def test_a_worker_with_other_versions_is_refused_before_the_work(
    module, version, message, cluster, image
):
    worker = next(iter(cluster.client.nthreads()))

    def pretend(text):
        cluster.client.run(
            exec, f"import {module}; {module}.__version__ = {text!r}", workers=[worker]
        )

    pretend(version)
    log = Log()
    try:
        with pytest.raises(QgsProcessingException, match=f"{worker} .*{message}"):
            run("noise", log, INPUT=image, SCHEDULER=cluster.address)
    finally:
        pretend(sys.modules[module].__version__)
    assert not log.steps


def test_a_worker_that_joins_later_checks_the_versions_itself():
    _, task = remote.pack(abs, -1)
    with pytest.raises(hsid_qgis.HsidError, match=r"but HSID runs on NumPy 9\.1"):
        remote.unpack(remote.run_packed(f"{hsid_qgis.__version__} 9.1", task))
