"""The view of a problem in three dimensions."""

import contourpy
import numpy as np
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from omsdp.core.arrays import Floats
from omsdp.report.plots.section import Section
from omsdp.report.plots.style import AMBER, PURPLE
from omsdp.search.region import Region

SLICES, STEPS = 19, 61
MAX_SURFACES = 5


def set_view(axes: Axes3D, lows: Floats, highs: Floats, names: list[str]) -> None:
    for name, letter, low, high in zip(names, "xyz", lows, highs, strict=True):
        axes.set(**{f"{letter}lim": (low, high), f"{letter}label": name})
    axes.set_box_aspect(highs - lows, zoom=1.04)
    axes.locator_params(nbins=5)
    axes.view_init(elev=20, azim=-62)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color("#f7f9fb")
    for artist in (*axes.lines, *axes.collections):
        artist.set_in_layout(False)  # until they are projected, their extents mean nothing


def draw_boundary(axes: Axes3D, region: Region, lows: Floats, highs: Floats) -> None:
    """The constraints' surfaces as a wire mesh: their curves in slices across each axis."""
    walls: list[Floats] = []
    equalities: list[Floats] = []
    for held in range(3):
        free = tuple(axis for axis in range(3) if axis != held)
        for level in np.linspace(lows[held], highs[held], SLICES):
            if region.lows[held] <= level <= region.highs[held]:
                section = Section(np.full(3, level), free, lows, highs)
                least, residuals = section.slacks(region, STEPS)
                walls += _zero_curves(section, least)
                for residual in residuals[:MAX_SURFACES]:
                    equalities += _zero_curves(section, residual)
    for curves, colour, label in (
        (walls, AMBER, "edge of the feasible region"),
        (equalities, PURPLE, "an equality holds"),
    ):
        if curves:
            mesh = Line3DCollection(curves, colors=colour, linewidths=0.5, alpha=0.6, zorder=1)
            axes.add_collection(mesh, autolim=False)
            axes.plot([], [], color=colour, label=label)


def _zero_curves(section: Section, values: Floats) -> list[Floats]:
    curves = []
    across, up = section.ticks(STEPS)
    for line in contourpy.contour_generator(across, up, values).lines(0):
        curve = np.tile(section.through, (len(line), 1))
        curve[:, section.free] = line
        curves.append(curve)
    return curves
