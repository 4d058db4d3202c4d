"""Builds the plugin ZIP: python3 scripts/build_zip.py"""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_CONTENTS = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "hsid_qgis/**/*.py",
    "processing_provider/**/*.py",
    "icons/*.svg",
    "i18n/*.qm",
    "models/*.model3",
    "docs/**/*.md",
    "docs/**/*.png",
)


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"hsid-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for pattern in _CONTENTS:
            for file in sorted(ROOT.glob(pattern)):
                archive.write(file, Path("hsid") / file.relative_to(ROOT))
    return path


if __name__ == "__main__":
    print(build_zip(ROOT / "dist"))
