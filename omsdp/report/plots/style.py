"""The look that all pictures share."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.layout_engine import ConstrainedLayoutEngine

from omsdp.core.result import Result, Status, Stop
from omsdp.report import numbers
from omsdp.report.text import clipped

INK, GREY, PALE = "#22303c", "#6b7682", "#c3cad1"
BLUE, RED, AMBER, PURPLE = "#23558c", "#d6402b", "#e59a2f", "#8a4fa8"

RASTER_ABOVE = 3000
"""More marks than this are drawn as pixels, to keep SVG and PDF files small."""

_HEADER_INCHES = 0.68
# For the scripts that matplotlib's own font lacks.
_OTHER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


def settings() -> dict[str, Any]:
    installed = set(get_font_names())
    return {
        "text.parse_math": False,  # a $ in a user's name is a $
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_FONTS if name in installed)],
        "font.size": 9,
        "text.color": INK,
        "axes.labelcolor": INK,
        "axes.edgecolor": PALE,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.formatter.limits": (-5, 9),
        "axes.axisbelow": True,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "grid.color": "#e8ebee",
        "hatch.color": GREY,
        "hatch.linewidth": 0.4,
        "legend.frameon": False,
        "savefig.dpi": 140,
        "svg.fonttype": "none",
        "svg.hashsalt": "omsdp",
        "pdf.fonttype": 42,
    }


@contextmanager
def own_style() -> Iterator[None]:
    with matplotlib.style.context(["default", settings()]), np.errstate(all="ignore"):
        yield


class _Picture(Figure):
    """Keeps its look when the user draws it later, since ticks are made only then."""

    def draw(self, renderer: Any) -> None:
        with own_style():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """A notebook shows a figure by itself only once pyplot has been used."""
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def new_figure(result: Result, width: float, height: float) -> Figure:
    """An empty figure under the problem's name and the result's figures. Sizes are in inches."""
    return titled_figure(result.name, _verdict(result), width, height)


def titled_figure(title: str, subtitle: str, width: float, height: float) -> Figure:
    layout = ConstrainedLayoutEngine(
        w_pad=0.1, h_pad=0.06, rect=(0, 0, 1, 1 - _HEADER_INCHES / height)
    )
    figure = _Picture(figsize=(width, height), layout=layout)
    left = 0.15 / width
    name = clipped(title, int(7 * width))
    figure.text(left, 1 - 0.32 / height, name, size=13, weight="bold")
    figure.text(left, 1 - 0.55 / height, subtitle, color=GREY)
    return figure


def _verdict(result: Result) -> str:
    is_settled = result.stop in (Stop.GAP_REACHED, Stop.PROVEN)
    parts = [str(result.status) if is_settled else f"{result.status} ({result.stop})"]
    figures = zip(("objective", "bound", "gap"), numbers.figures(result), strict=True)
    parts += [f"{name} {figure}" for name, figure in figures if figure != numbers.NONE]
    return "  ·  ".join(parts)


def without_point(result: Result) -> Figure:
    """For the kinds that have nothing to show but their point."""
    figure = new_figure(result, 7, 2.2)
    reasons = {
        Status.INFEASIBLE: "No point meets the constraints.",
        Status.UNBOUNDED: "The objective improves without limit.",
    }
    reason = reasons.get(result.status, "No point was found.")
    figure.text(0.5, 0.35, reason, ha="center", size=11)
    return figure


def add_legend(figure: Figure) -> None:
    """One legend under all panels, with each label once."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if handles:
        columns = min(len(handles), int(figure.get_figwidth() / 1.8))
        figure.legend(
            handles.values(),
            handles,
            loc="outside lower center",
            ncols=columns,
            columnspacing=1.2,
            handletextpad=0.4,
        )
