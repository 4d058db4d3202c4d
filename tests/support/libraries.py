from pathlib import Path

from hsid_qgis.files.libraries.library import parse_library
from hsid_qgis.files.libraries.spectra import with_fill_as_gaps
from hsid_qgis.files.libraries.text_formats import UsgsReader


def parsed(data, tell=lambda text: None):
    data = data if isinstance(data, bytes) else data.encode()
    return with_fill_as_gaps(
        parse_library(data, Path("/nowhere/leaf.txt"), tell, UsgsReader()), tell
    )
