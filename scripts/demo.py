"""Builds the ZIP, installs it in a scratch profile and unmixes a scene. See demo.sh."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from .build_zip import ROOT, build_zip
from .headless import Profile, run_arguments

_OUTPUTS = {
    "OUTPUT": "abundances.tif",
    "DOMINANT": "dominant.tif",
    "RMSE": "rmse.tif",
    "ENDMEMBERS": "endmembers.gpkg",
    "SUMMARY": "summary.csv",
    "REPORT": "report.html",
}


def main(arguments: list[str]) -> int:
    print(f"Plugin: {build_zip(ROOT / 'dist')}", flush=True)
    results = ROOT / "build" / "demo"
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile(Path(scratch)).install_zip()
        image = arguments[0] if arguments else str(results / "practice" / "valley.tif")
        if not arguments:
            profile.run("practicedata", FOLDER=results / "practice")
        parameters = {
            "INPUT": image,
            **{name: str(results / file) for name, file in _OUTPUTS.items()},
        }
        parameters.update(pair.partition("=")[::2] for pair in arguments[1:])
        command = profile.command(*run_arguments("unmixscene", **parameters))
        return subprocess.run(command, env=profile.environment).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
