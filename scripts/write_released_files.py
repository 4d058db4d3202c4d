"""Has a release write small files from simulated data, for the tests of the two promises.

Run it once for each release: scripts/run.sh scripts.write_released_files 0.1.0 45c095d
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from osgeo import ogr

from .build_zip import ROOT
from .headless import Profile

# Each run's stored files by output, and the tables of which only the fields are recorded.
_RUNS: list[tuple[str, dict[str, Any], list[str]]] = [
    (
        "simulate",
        {"COUNT": 3, "WIDTH": 25, "HEIGHT": 20, "BAND_COUNT": 24, "PURE_PIXELS": True}
        | {"OUTPUT": "scene.tif", "ENDMEMBERS": "truth.geojson"},
        [],
    ),
    ("endmembers", {"INPUT": "scene.tif", "OUTPUT": "endmembers.gpkg"}, []),
    ("endmembers", {"INPUT": "scene.tif", "OUTPUT": "layer.csv"}, []),
    ("exportlibrary", {"INPUT": "endmembers.gpkg", "OUTPUT": "library.csv"}, []),
    ("exportlibrary", {"INPUT": "endmembers.gpkg", "OUTPUT": "envi.sli"}, []),
    ("noise", {"INPUT": "scene.tif", "OUTPUT": "noise.csv"}, []),
    ("noise", {"INPUT": "scene.tif", "OUTPUT": "noise_layer.gpkg"}, []),
    (
        "unmix",
        {"INPUT": "scene.tif", "ENDMEMBERS": "endmembers.gpkg", "OUTPUT": "abundances.tif"},
        ["SUMMARY"],
    ),
    ("unmixscene", {"INPUT": "scene.tif"}, ["ENDMEMBERS", "SUMMARY"]),
    ("noise", {"INPUT": "scene.tif"}, ["OUTPUT"]),
    ("dimension", {"INPUT": "scene.tif"}, ["OUTPUT", "EIGENVALUES", "EVIDENCE"]),
    ("prunebands", {"INPUT": "scene.tif"}, ["TABLE"]),
    ("reduce", {"INPUT": "scene.tif"}, ["LOADINGS", "EIGENVALUES"]),
    ("stability", {"INPUT": "scene.tif", "REPEATS": 2}, ["OUTPUT"]),
    ("importlibrary", {"INPUT": "envi.sli"}, ["OUTPUT"]),
    ("samplespectra", {"INPUT": "scene.tif", "FEATURES": "endmembers.gpkg"}, ["OUTPUT"]),
    ("ncm", {"INPUT": "scene.tif", "LIBRARY_FILE": "envi.sli", "SAMPLES": 10}, ["OUTPUT"]),
    (
        "identify",
        {"ENDMEMBERS": "endmembers.gpkg", "LIBRARY_FILE": "library.csv"},
        ["OUTPUT", "MATCHES"],
    ),
]


def _fields(path: Path) -> dict[str, str]:
    dataset = ogr.Open(str(path))
    return {field.GetName(): field.GetTypeName() for field in dataset.GetLayer().schema}


def write_files(commit: str, scratch: Path, folder: Path) -> None:
    profile = Profile(scratch)
    plugin = profile.plugins / "hsid"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, plugin], check=True)
    subprocess.run(["git", "-C", plugin, "checkout", "--quiet", commit], check=True)
    profile.enable()
    before = set(scratch.iterdir())
    script = []
    for number, (algorithm, parameters, tables) in enumerate(_RUNS):
        paths = {name: scratch / "runtime" / f"{number}-{name}.gpkg" for name in tables}
        profile.run(algorithm, **parameters, **paths)
        if tables:
            fields = {name: _fields(path) for name, path in paths.items()}
            script.append({"algorithm": algorithm, "parameters": parameters, "fields": fields})
    shutil.copytree(plugin / "models", folder)
    for file in set(scratch.iterdir()) - before:
        shutil.copy(file, folder)
    lines = ",\n".join(json.dumps(step) for step in script)
    (folder / "script.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        write_files(sys.argv[2], Path(temporary), ROOT / "tests" / "released" / sys.argv[1])
