"""A qgis_process command, as this machine's shell must be given it."""

from __future__ import annotations

import re
import shlex
import sys
from pathlib import Path

from qgis.core import QgsApplication

_NEEDS_NO_QUOTES = re.compile(r"[\w\-.:/\\=]+", re.ASCII)


def qgis_process_command(arguments: list[str]) -> str:
    return command_line(sys.platform, Path(QgsApplication.prefixPath()), arguments)


def command_line(platform: str, prefix: Path, arguments: list[str]) -> str:
    """`prefix` is the folder in which QGIS is installed."""
    words = [_launcher(platform, prefix), *arguments]
    return " ".join(map(_for_cmd, words)) if platform == "win32" else shlex.join(words)


def _launcher(platform: str, prefix: Path) -> str:
    """By its whole path, where the installer does not put it on the PATH."""
    candidates = {
        # OSGeo4W keeps QGIS in apps/qgis or apps/qgis-ltr, and names the launcher after that.
        "win32": [prefix.parent.parent / "bin" / f"qgis_process-{prefix.name}.bat"],
        "darwin": [prefix / folder / "qgis_process" for folder in ("bin", "", "Contents/MacOS")],
    }
    found = (str(path) for path in candidates.get(platform, []) if path.is_file())
    return next(found, "qgis_process")


def _for_cmd(word: str) -> str:
    """Two readers must be satisfied: cmd.exe, and then the program's own splitting into words.

    To cmd.exe, every quote starts or ends a quoted stretch, also one that is escaped for the
    program. So its operators need quotes of their own after each odd quote in the word. It expands
    %NAME% even in quotes, unless quotes around the % spoil the name.
    """
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    parts = [
        re.sub(r"(\\*)([%&|<>^()]+)" if number % 2 else r"(\\*)(%+)", r'\1\1"\2"', part)
        for number, part in enumerate(word.split('"'))
    ]
    # Backslashes are doubled wherever a quote follows.
    return '"' + '\\"'.join(re.sub(r"(\\+)\Z", r"\1\1", part) for part in parts) + '"'
