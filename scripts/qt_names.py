"""Checks the plugin's use of Qt against PyQt6, which QGIS 4 has: scripts/matrix.sh qt-6

mypy reads a copy of the plugin that imports PyQt6 itself, so it checks methods as well as classes.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from .build_zip import ROOT, shipped_files

_WRONG_IN_THE_STUBS = 'Missing named argument "arguments" for "pyqtSignal"'  # it is optional
_EXEMPT = "# Qt 5 only"
# Qt 5's way to spell an enum. If this passes, the check has not seen PyQt6.
_CANARY = "from PyQt6.QtCore import Qt\nQt.ISODate\n"


def faults() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder) / "hsid"
        for file in shipped_files():
            if file.suffix == ".py":
                text = file.read_text(encoding="utf-8").replace("qgis.PyQt", "PyQt6")
                copy = package / file.relative_to(ROOT)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(text.replace(_EXEMPT, "# type: ignore"), encoding="utf-8")
        (package / "canary.py").write_text(_CANARY, encoding="utf-8")
        options = ["--config-file", os.devnull, "--ignore-missing-imports", "--check-untyped-defs"]
        checked = subprocess.run(
            [sys.executable, "-m", "mypy", *options, "--package", "hsid"],
            cwd=folder,
            capture_output=True,
            text=True,
        )
    errors = [line for line in checked.stdout.splitlines() if ": error: " in line]
    errors = [line for line in errors if _WRONG_IN_THE_STUBS not in line]
    if not any(line.startswith("hsid/canary.py") for line in errors):
        return [f"PyQt6 was not checked: {checked.stdout}{checked.stderr}"]
    return [line for line in errors if not line.startswith(("hsid/canary.py", "hsid/hsid_qgis"))]


if __name__ == "__main__":
    found = faults()
    print("\n".join(found) or "PyQt6 has every Qt name that the plugin uses.")
    sys.exit(bool(found))
