"""Labels that keep clear of each other, of the marks that matter, and of the panel's edges."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from omsdp.core.arrays import Floats

_SIDES = [(1, 0.6), (-1, 0.6), (1, -0.6), (-1, -0.6), (0, 1), (0, -1), (1, 0), (-1, 0)]
_ACROSS = {1: "left", 0: "center", -1: "right"}
_UP = {1: "bottom", 0: "center", -1: "top"}
_HALO = {"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.65, "linewidth": 0}


class Labels(Artist):
    """Places its labels each time that it is drawn, since only then is the panel's size known.

    The first to be added have the first choice. One that finds no room is hidden.
    """

    zorder = 8

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self._panel = axes
        self._labels: list[tuple[Annotation, float]] = []
        self._marks: list[tuple[Floats, float]] = []
        self.obstacles: list[Artist] = []
        self.set_in_layout(False)
        axes.add_artist(self)

    def avoid(self, position: Floats, radius: float) -> None:
        """Keep labels off a mark, whose radius is in points."""
        self._marks.append((position, radius))

    def add(self, text: str, position: Floats, radius: float = 0, **look: Any) -> None:
        """Label a mark."""
        look = {"size": 8, "bbox": _HALO, "zorder": 9, "in_layout": False, **look}
        label = self._panel.annotate(
            text, tuple(position), (0, 0), textcoords="offset points", **look
        )
        self._labels.append((label, radius))
        if radius:
            self.avoid(position, radius)

    def draw(self, renderer: Any) -> None:
        panel, point = self._panel, renderer.points_to_pixels(1.0)
        taken = [obstacle.get_window_extent(renderer) for obstacle in self.obstacles]
        for position, radius in self._marks:
            centre = panel.transData.transform(position)
            taken.append(Bbox([centre - 0.7 * radius * point, centre + 0.7 * radius * point]))
        for label, radius in self._labels:
            label.set_visible(True)
            for across, up in _SIDES:
                label.xyann = (across * (radius + 2.5), up * (radius + 2.5))
                label.set(ha=_ACROSS[across], va=_UP[int(np.sign(up))])
                box = label.get_window_extent(renderer).padded(1.5 * point)
                fits = panel.bbox.contains(*box.p0) and panel.bbox.contains(*box.p1)
                if fits and not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                label.set_visible(False)
