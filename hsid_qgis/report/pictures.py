"""Plots as PNG bytes, through Matplotlib's Figure API. Empty where Matplotlib is missing."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable
from typing import Any

from ..base.messages import HsidError
from ..base.optional import require
from ..engine.cancel import checkpoint

drawing = threading.Lock()  # Matplotlib's font caches are not safe between threads


def why_no_pictures() -> str:
    """Empty if Matplotlib works."""
    try:
        require("matplotlib.figure")
        require("matplotlib.backends.backend_agg")
    except HsidError as error:
        return str(error)
    return ""


def picture(
    plot: Callable[..., None], *data: Any, columns: int = 1, rows: int = 1, height: float = 3.2
) -> bytes:
    """`plot` is given each panel of the grid, and then the data."""
    checkpoint()
    if why_no_pictures():
        return b""
    with drawing:
        figure = require("matplotlib.figure").Figure(
            figsize=(9.2, height), dpi=100, constrained_layout=True
        )
        canvas = require("matplotlib.backends.backend_agg").FigureCanvasAgg(figure)
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        for panel in panels:
            for side in ("top", "right"):
                panel.spines[side].set_visible(False)
        plot(*panels, *data)
        png = io.BytesIO()
        canvas.print_png(png, metadata={"Software": None})
    return png.getvalue()
