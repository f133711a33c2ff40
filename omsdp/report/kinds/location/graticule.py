"""Meridians and parallels, and their degrees."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from omsdp.core.arrays import Floats
from omsdp.report.kinds.location.flat_map import FlatMap
from omsdp.report.kinds.location.labels import Labels
from omsdp.report.plots.style import GREY

STEPS = 361
_CLOSEST_TICKS = (0.1, 0.04)
"""As a share of the bottom edge, and of the left one."""


def draw_graticule(axes: Axes, flat: FlatMap, labels: Labels) -> None:
    """Degrees stand along the bottom and on the left; those of other lines stand inside."""
    boxes = np.array(flat.boxes)
    lows, highs = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    for axis, (ruler, letters) in enumerate([(axes.xaxis, "EW"), (axes.yaxis, "NS")]):
        levels = _levels(lows[axis], highs[axis], axis == 0, flat.is_world)
        degrees = np.tile(np.linspace(lows, highs, STEPS), (len(levels), 1, 1))
        degrees[:, :, axis] = levels[:, None]
        lines = [flat.line(line) for line in degrees]
        look = {"colors": GREY, "linewidths": 0.4, "linestyles": ":", "zorder": 0.6}
        axes.add_collection(LineCollection(lines, **look), autolim=False)  # type: ignore[arg-type]
        ticks: dict[float, str] = {}
        room = _CLOSEST_TICKS[axis] * (flat.highs - flat.lows)[axis] * (1 - flat.is_world / 2)
        for level, line in zip(levels, lines, strict=True):
            text, found = in_degrees(level, letters), _crossings(line, flat, axis)
            if len(found) and all(abs(found[0] - other) > room for other in ticks):
                ticks[found[0]] = text
            elif not len(found):
                _label_inside(text, line, flat, labels, axis)
        ruler.set_ticks(list(ticks), list(ticks.values()))
    axes.tick_params(length=0, labelsize=8)


def in_degrees(angle: float, letters: str, decimals: int | None = None) -> str:
    """As ``12.5°W``."""
    angle = round((angle + 180) % 360 - 180, 9 if decimals is None else decimals)
    size = f"{abs(angle):.9g}" if decimals is None else f"{abs(angle):.{decimals}f}"
    return f"{size}°{'' if angle in (0, 180, -180) else letters[int(angle < 0)]}"


def _levels(low: float, high: float, is_meridian: bool, is_world: bool) -> Floats:
    if high - low > 150:
        step = 60.0 if is_meridian and is_world else 30.0
        levels = np.arange(np.ceil(low / step), np.ceil(high / step)) * step
    else:
        levels = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    return levels[(low <= levels) & (levels <= high) & ((np.abs(levels) < 90) | is_meridian)]


def _crossings(line: Floats, flat: FlatMap, axis: int) -> Floats:
    """Where a line meets the bottom edge (axis 0) or the left one."""
    if flat.is_world:
        return line[:1, axis]
    along, beyond = line[:, axis], line[:, 1 - axis] - flat.lows[1 - axis]
    steps = np.flatnonzero(beyond[:-1] * beyond[1:] < 0)
    shares = beyond[steps] / (beyond[steps] - beyond[steps + 1])
    found = along[steps] + shares * (along[steps + 1] - along[steps])
    return found[(flat.lows[axis] < found) & (found < flat.highs[axis])]


def _label_inside(text: str, line: Floats, flat: FlatMap, labels: Labels, axis: int) -> None:
    """Round a pole, lines miss the edge that has their kind of degrees."""
    shares = (line - flat.lows) / (flat.highs - flat.lows)
    inside = np.flatnonzero(np.all(np.abs(shares - 0.5) < 0.47, axis=1))
    if len(flat.boxes) > 1 and len(inside):
        outermost = inside[np.abs(shares[inside] - 0.5).max(axis=1).argmax()]
        spot = line[inside[len(inside) // 8] if axis else outermost]
        labels.add(text, spot, color=GREY, size=7.5, bbox=None)
