"""Tables as the docs hold them."""

from __future__ import annotations

from collections.abc import Iterable


def table(titles: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    heading = list(titles)
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)


def show(title: str, titles: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n## {title}\n\n{table(titles, rows)}", flush=True)
