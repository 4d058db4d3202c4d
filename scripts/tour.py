"""Drives the explorer in a real QGIS window by real mouse events, with a picture of each step.

scripts/run.sh scripts.tour IMAGE [--library FILE] [--dark]. It needs the packages xvfb and xdotool.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from .build_zip import ROOT
from .headless import Profile

_SCREEN = "1500x950x24"
_MOST_SECONDS = 400


def _write_settings(profile: Profile, is_dark: bool) -> None:
    """Nothing is fetched from the network."""
    file = next(profile.folder.glob("profiles/default/QGIS/QGIS*.ini"))
    theme = "Night Mapping" if is_dark else "default"
    with file.open("a", encoding="utf-8") as settings:
        settings.write(
            f"\n[UI]\nUITheme={theme}\n[qgis]\ncheckVersion=false\n"
            "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
            "[app]\nnews-feed\\items\\httpsfeedqgisorg\\enabled=false\n"
            "news-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
            "[fonts]\ndownloadMissingFonts=false\n"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path)
    parser.add_argument("--library", type=Path)
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--pictures", type=Path, default=ROOT / "build" / "tour")
    arguments = parser.parse_args()
    arguments.pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile(Path(scratch)).install_zip()
        _write_settings(profile, arguments.dark)
        plan = {
            "image": str(arguments.image.resolve()),
            "library": str(arguments.library.resolve()) if arguments.library else "",
            "pictures": str(arguments.pictures.resolve()),
            "scratch": scratch,
        }
        command = ["xvfb-run", "--auto-servernum", "--server-args", f"-screen 0 {_SCREEN}"]
        command += ["timeout", str(_MOST_SECONDS), "qgis", "--nologo", "--noversioncheck"]
        command += ["--profiles-path", scratch, "--code", str(ROOT / "scripts" / "tour_steps.py")]
        environment = {
            **profile.environment,
            "QT_QPA_PLATFORM": "xcb",
            "HSID_TOUR": json.dumps(plan),
        }
        subprocess.run(command, env=environment)
        return 0 if (Path(scratch) / "passed").exists() else 1


if __name__ == "__main__":
    sys.exit(main())
