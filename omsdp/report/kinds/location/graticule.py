"""Meridians and parallels over a map in km."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from omsdp.location.metric.projection import FARTHEST_KM, Projection
from omsdp.report.plots.section import Section
from omsdp.report.plots.style import GREY

STEPS = 121


def draw_graticule(axes: Axes, section: Section, projection: Projection) -> None:
    """Longitudes are written along the top, and latitudes on the right."""
    places, (east, north) = section.places(STEPS), section.ticks(STEPS)
    degrees = projection.to_degrees(places)
    degrees[np.hypot(*places.T) > FARTHEST_KM] = np.nan
    longitudes, latitudes = section.on_grid(degrees.T, STEPS)
    # Counted from the origin's meridian, they jump only behind a pole; leave that seam out.
    turn = (longitudes - projection.longitude + 180) % 360 - 180
    longitudes = np.where(np.abs(turn) < 160, projection.longitude + turn, np.nan)
    for values, edge, along, make_axis, letters in (
        (longitudes, longitudes[-1], east, partial(axes.secondary_xaxis, "top"), "EW"),
        (latitudes, latitudes[:, -1], north, partial(axes.secondary_yaxis, "right"), "NS"),
    ):
        locator = MaxNLocator(6, steps=[1, 2, 3, 5, 10])
        levels = np.asarray(locator.tick_values(np.nanmin(values), np.nanmax(values)))
        axes.contour(
            east, north, values, levels,
            colors=GREY, linewidths=0.4, linestyles=":", zorder=0.5,
        )  # fmt: skip
        if np.all(np.diff(edge) > 0):
            crossing = levels[(edge[0] < levels) & (levels < edge[-1])]
            labels = [_in_degrees(level, letters) for level in crossing]
            make_axis().set_ticks(np.interp(crossing, edge, along), labels)


def _in_degrees(angle: float, letters: str) -> str:
    angle = round((angle + 180) % 360 - 180, 9)
    return f"{abs(angle):.9g}°{'' if angle in (0, -180) else letters[int(angle < 0)]}"
