"""How every result shows itself: as text that any stream can hold, and as tables in a notebook.

A result only writes `__str__`. There, a line at the margin is a heading, and an indented line is a
row whose cells are two or more spaces apart. The notebook's tables are made from that.
"""

import html
import re
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from itertools import groupby
from typing import Any

from pmg_spinspg.spelling import printable_here

# A page holds every symbol, whatever the encoding of standard output.
_FOR_A_PAGE = ContextVar("for a page", default=False)

# A row that is indented this much more than its table leaves the first cell empty.
_SKIPPED_CELL = 8
_AXIS = r"(?:-?[1-6](?:_[1-5])?|[a-emn])'?"
_SPACE_GROUP = rf"(?<![^\s(])[PABCIFR](?:_[a-cABCIS])?(?:/?{_AXIS})+(?![^\s,)])"
_MONOMIAL = r"(?:\*|(?<![^\s(-]))[ks][xyz](?:\*\*\d+)?(?![^\s)*,])"
# A word of a spin space group's symbol, such as 2_{100}|6_{3}/. No character of it needs escaping.
_PART = r"[-\w∞{}^,;:()/.+]"
_SPIN_WORD = rf"(?<!\S)(?:{_PART}+\|{_PART}+|\({_PART}*_\{{{_PART}+)(?!\S)"
_SYMBOL = re.compile(rf"({_SPIN_WORD}|{_SPACE_GROUP}|{_MONOMIAL})")
_TYPESETTING = {
    r"^(.*)\|": r"<sup>\1</sup>",
    r"-(\d)(?!\.)": r'<span style="text-decoration:overline">\1</span>',
    r"_\{(.*?)\}|_(\w)": r"<sub>\1\2</sub>",
    r"^\*?([ks])([xyz])": r"<i>\1</i><sub>\2</sub>",
    r"\^\{(.*?)\}|\*\*(\d+)": r"<sup>\1\2</sup>",
}
_CELL_STYLE = "text-align:left;white-space:pre-wrap"
_GAP = '<td style="width:2em"></td>'


class Displayed:
    """A base class that makes `print` safe on any console, and gives notebooks their tables."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name in vars(cls).keys() & {"__str__", "__repr__"}:
            setattr(cls, name, _respelling(vars(cls)[name]))

    def _repr_html_(self) -> str:
        token = _FOR_A_PAGE.set(True)
        try:
            return report_as_html(str(self))
        finally:
            _FOR_A_PAGE.reset(token)


def _respelling(method: Callable[[Any], str]) -> Callable[[Any], str]:
    @wraps(method)
    def respelled(self: Any) -> str:
        return method(self) if _FOR_A_PAGE.get() else printable_here(method(self))

    return respelled


def report_as_html(report: str) -> str:
    parts = []
    for paragraph in report.split("\n\n"):
        heading, *rest = lines = paragraph.split("\n")
        if _renderer(heading) is _text:
            parts.append(f"<p><strong>{_marked_up(heading)}</strong></p>")
            lines = rest
        parts += [render(list(run)) for render, run in groupby(lines, key=_renderer)]
    # The classes keep MathJax from reading a "$" in a file's name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _renderer(line: str) -> Callable[[list[str]], str]:
    if not line.startswith(" "):
        return _text
    return _matrices if re.fullmatch(r" +(i = [xyz].*|\[ .* \])", line) else _table


def _text(lines: list[str]) -> str:
    return f"<p>{'<br/>'.join(map(_marked_up, lines))}</p>"


def _matrices(lines: list[str]) -> str:
    """Matrices that stand side by side, each under its title, if it has one."""
    body = ""
    titles: list[str] = []
    for line in lines:
        if not (rows := re.findall(r"\[ +(.*?) +\]", line)):
            titles = _cells(line)
            continue
        entries = [_cells(row) for row in rows]
        if titles:
            heads = (f'<th colspan="{len(entries[0])}">{html.escape(t)}</th>' for t in titles)
            body, titles = body + f"<tr>{'<th></th>'.join(heads)}</tr>", []
        matrices = ("".join(f"<td>{html.escape(entry)}</td>" for entry in row) for row in entries)
        body += f"<tr>{_GAP.join(matrices)}</tr>"
    return f'<table style="margin-left:1em;text-align:center">{body}</table>'


def _cells(line: str) -> list[str]:
    return re.split(r" {2,}", line.strip())


def _table(lines: list[str]) -> str:
    indents = [len(line) - len(line.lstrip()) for line in lines]
    rows = [
        [""] * (indent >= min(indents) + _SKIPPED_CELL) + _cells(line)
        for line, indent in zip(lines, indents, strict=True)
    ]
    width = max(map(len, rows))
    body = ""
    for row in rows:
        spans = [1] * (len(row) - 1) + [width - len(row) + 1]
        cells = (
            f'<td colspan="{span}" style="{_CELL_STYLE}">{_marked_up(cell)}</td>'
            for cell, span in zip(row, spans, strict=True)
        )
        body += f"<tr>{''.join(cells)}</tr>"
    return f'<table style="margin-left:1em">{body}</table>'


def _marked_up(text: str) -> str:
    """Escaped text, with its space group symbols and powers of k typeset."""
    pieces = _SYMBOL.split(text)
    return "".join(
        _typeset(piece) if place % 2 else html.escape(piece) for place, piece in enumerate(pieces)
    )


def _typeset(symbol: str) -> str:
    marked = symbol
    for pattern, markup in _TYPESETTING.items():
        marked = re.sub(pattern, markup, marked)
    return symbol if marked == symbol else f'<span title="{symbol}">{marked}</span>'
