"""The manual as HTML, for the ZIP. It reads only the Markdown that these pages use."""

from __future__ import annotations

import re
from html import escape

_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;max-width:60em;margin:2em auto;padding:0 1em}
:root{color-scheme:light dark}img{max-width:100%}h2{margin-top:2em}
table{border-collapse:collapse}th,td{border-bottom:1px solid #8886;padding:.3em .8em .3em 0;
text-align:left;vertical-align:top}pre{background:#8882;padding:.8em;overflow:auto}
"""
_BLOCK = re.compile(r"```\w*\n(.*?)```|(\S.*?)(?:\n\n|\n?\Z)", re.DOTALL)
_ITEM = re.compile(r"^(?:-|\d+\.) ", re.MULTILINE)


def _inline(text: str) -> str:
    codes: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        codes.append(f"<code>{match[1]}</code>")
        return "\0"

    text = re.sub(r"`([^`]+)`", set_aside, escape(text))
    text = re.sub(r"\.md([#)])", r".html\1", text)
    text = re.sub(r"!\[([^]]*)\]\(([^)]+)\)", r'<img alt="\1" src="\2">', text)
    text = re.sub(r"\[([^]]+)\]\(([^)]+)\)", r'<a href="\2">\1</a>', text)
    text = re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", text, flags=re.DOTALL)
    text = re.sub(r"\*(\w[^*]*)\*", r"<i>\1</i>", text)
    return re.sub("\0", lambda _: codes.pop(0), text)


def _anchor(title: str) -> str:
    """An algorithm's id, which its Help asks for. Else as repositories' own viewers make it."""
    algorithm = re.search(r"`hsid:(\w+)`", title)
    return algorithm[1] if algorithm else re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _row(line: str, tag: str) -> str:
    cells = re.split(r"(?<!\\)\|", line)[1:-1]
    return "<tr>" + "".join(f"<{tag}>{_inline(cell.strip())}</{tag}>" for cell in cells) + "</tr>"


def _block(text: str) -> str:
    if heading := re.fullmatch(r"(#+) (.*)", text):
        tag = f"h{len(heading[1])}"
        return f'<{tag} id="{_anchor(heading[2])}">{_inline(heading[2])}</{tag}>'
    if text.startswith("|"):
        titles, _, *lines = text.splitlines()
        return f"<table>{_row(titles, 'th')}{''.join(_row(line, 'td') for line in lines)}</table>"
    if text.startswith("> "):
        return f"<blockquote>{_inline(re.sub('(?m)^> ', '', text))}</blockquote>"
    if _ITEM.match(text):
        tag = "ul" if text.startswith("-") else "ol"
        items = "".join(f"<li>{_inline(item)}</li>" for item in _ITEM.split(text)[1:])
        return f"<{tag}>{items}</{tag}>"
    return f"<p>{_inline(text)}</p>"


def as_html(markdown: str, home: str) -> str:
    """`home` is the address of the manual's first page."""
    blocks = [
        f"<pre>{escape(code)}</pre>" if code else _block(text)
        for code, text in _BLOCK.findall(markdown)
    ]
    title = escape(markdown.partition("\n")[0].lstrip("# "))
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        f'<style>{_STYLE}</style></head><body><p><a href="{home}#manual">HSID manual</a></p>\n'
        + "\n".join(blocks)
        + "\n</body></html>\n"
    )
