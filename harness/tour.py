"""Maps land cover and minerals in a real QGIS window, by real mouse events.

scripts/run.sh harness.tour [--guides | --cover] [--dark] [--qgis PROGRAM]. Each path is taken twice
in one project, with a picture of each step. It needs the test data, xvfb and xdotool.
With --cover it goes from Potsdam to a print layout and a table by district.
With --guides it follows the manual's guides instead, which need no test data. Its picture
`explorer` is then the manual's.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.build_zip import ROOT
from scripts.headless import Profile
from validation.trials import DATA

_SCREEN = "1366x768x24"
_MOST_SECONDS = 900


def _write_settings(profile: Profile, is_dark: bool) -> None:
    """Sets the theme, and turns off all that would be fetched from the network."""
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
    parser.add_argument("--qgis", default="qgis", help="another version of the program")
    parser.add_argument("--guides", action="store_true")
    parser.add_argument("--cover", action="store_true")
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--pictures", type=Path, default=ROOT / "build" / "tour")
    arguments = parser.parse_args()
    arguments.pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile(Path(scratch)).install_zip()
        _write_settings(profile, arguments.dark)
        data = Path(scratch) / "data"  # a copy, since QGIS writes statistics beside what it shows
        for name in () if arguments.guides else ("hymap", "drill_core", "libraries", "enmap"):
            shutil.copytree(DATA / name, data / name)
        plan = {
            "data": str(data),
            "pictures": str(arguments.pictures.resolve()),
            "scratch": scratch,
            "guides": arguments.guides,
            "cover": arguments.cover,
        }
        command = ["xvfb-run", "--auto-servernum", "--server-args", f"-screen 0 {_SCREEN}"]
        command += ["timeout", str(_MOST_SECONDS), arguments.qgis, "--nologo", "--noversioncheck"]
        command += ["--profiles-path", scratch, "--code", str(ROOT / "harness" / "tour_steps.py")]
        environment = {
            **profile.environment,
            "PATH": f"{Path(shutil.which(arguments.qgis) or '').parent}:{os.environ['PATH']}",
            "QT_QPA_PLATFORM": "xcb",
            "HSID_TOUR": json.dumps(plan),
        }
        subprocess.run(command, env=environment)
        return 0 if (Path(scratch) / "passed").exists() else 1


if __name__ == "__main__":
    sys.exit(main())
