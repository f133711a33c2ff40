"""Problems and results as Python shows them: a few lines of text, or a table in a notebook."""

import html
import unicodedata
from collections.abc import Iterable

# Controls, surrogates and line separators; then the marks that turn the direction of writing.
_UNSEEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_UNSEEN = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def printable(value: object) -> str:
    """``value`` on one line, with each control character written out, as in ``\\x1b``."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(ascii(mark)[1:-1] if _is_unseen(mark) else mark for mark in text)


def _is_unseen(mark: str) -> bool:
    return mark in _UNSEEN or unicodedata.category(mark) in _UNSEEN_CATEGORIES


def counted(count: int, noun: str) -> str:
    """``1 route`` or ``1,200 routes``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_text(warnings: Iterable[str], line: str) -> str:
    return "\n".join([*(f"warning: {printable(text)}" for text in warnings), printable(line)])


def as_html(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    """A heading over labelled lines. A line that holds columns keeps its spaces."""
    cell = "text-align: left; vertical-align: top; white-space: pre-wrap; font-family: monospace"
    body = "".join(
        f'<tr><th style="{cell}">{_escaped(label)}</th>'
        f'<td style="{cell}">{_escaped(text)}</td></tr>'
        for label, text in rows
    )
    # The classes keep MathJax from reading a name between dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<b>{_escaped(heading)}</b><table>{body}</table></div>"
    )


def _escaped(text: str) -> str:
    return html.escape(printable(text))
