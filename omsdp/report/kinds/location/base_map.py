"""What every map has beneath a problem's own marks: sea, land, borders, degrees and a scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Polygon
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from omsdp.report.kinds.location import land
from omsdp.report.kinds.location.flat_map import FlatMap
from omsdp.report.kinds.location.graticule import draw_graticule
from omsdp.report.kinds.location.labels import Labels
from omsdp.report.plots.style import GREY, INK, PALE

SEA, LAND, COAST = "#c9dff0", "#fcfbf8", "#7f8b96"
ROUGH_BELOW_KM, NO_LAND_BELOW_KM = 200, 10
"""The coasts may be a kilometre or two off, and so would mislead on a map of a few streets."""
EQUATOR_KM = 40_075.017


def draw_base_map(axes: Axes, flat: FlatMap, labels: Labels) -> None:
    """Call it last: its labels take the room that is left, and it trims all to the world's edge."""
    axes.set_xlabel(_draw_land(axes, flat), loc="right", size=7, color=GREY)
    draw_graticule(axes, flat, labels)
    _draw_scale(axes, flat, labels)
    axes.set(xlim=(flat.lows[0], flat.highs[0]), ylim=(flat.lows[1], flat.highs[1]))
    if flat.is_world:
        edge = Polygon(flat.edge(), facecolor=axes.get_facecolor(), edgecolor=PALE, zorder=-2)
        axes.add_artist(edge)
        axes.set_frame_on(False)
        for layer in axes.collections:
            if layer.get_zorder() < 2:
                layer.set_clip_path(edge)


def _draw_land(axes: Axes, flat: FlatMap) -> str:
    """Returns the caption, which credits the data or says why there are none."""
    size, name = np.max(flat.highs - flat.lows), "Equal Earth" if flat.is_world else "Azimuthal"
    if size < NO_LAND_BELOW_KM:
        return f"{name} map, too large in scale for coasts"
    if land.country_rings() is None:
        return f"{name} map. For land and borders: pip install {land.PACKAGE}"
    areas, lines = land.land_on(flat)
    axes.set_facecolor(SEA)
    axes.add_collection(PolyCollection(areas, color=LAND, linewidths=0.3, zorder=-1), False)
    axes.add_collection(LineCollection(lines, colors=COAST, linewidths=0.45, zorder=1.2), False)
    rough = ", rough at this scale" if size < ROUGH_BELOW_KM else ""
    return f"{name} map. Land and borders: Natural Earth{rough}"


def _draw_scale(axes: Axes, flat: FlatMap, labels: Labels) -> None:
    """True through the centre of an azimuthal map, and along the equator of the world."""
    width = flat.highs[0] - flat.lows[0]
    stretch = np.ptp(flat.edge()[:, 0]) / EQUATOR_KM if flat.is_world else 1
    most = width / stretch / (8 if flat.is_world else 4.5)
    power = 10.0 ** np.floor(np.log10(most))
    km = power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    text = f"{km:,g} km" if km >= 1 else f"{1000 * km:g} m"
    bar = AnchoredSizeBar(
        axes.transData, km * stretch, text + "\nat the equator" * flat.is_world, "lower left",
        pad=0.3, borderpad=0 if flat.is_world else 0.6, sep=3, color=INK, frameon=not flat.is_world,
        size_vertical=width / 300, fontproperties=FontProperties(size=8), label_top=True,
    )  # fmt: skip
    bar.patch.set(alpha=0.7, linewidth=0)
    bar.set(zorder=7, in_layout=False)
    axes.add_artist(bar)
    labels.obstacles.append(bar)
