"""Draws several facilities, and gives each one's points its colour."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array

from omsdp.core.arrays import Floats, Ints
from omsdp.location.service import Service
from omsdp.report.kinds.location.labels import Labels
from omsdp.report.kinds.location.panel import MapPanel, Panel
from omsdp.report.plots.style import INK
from omsdp.report.text import clipped

PALETTE = to_rgba_array(
    ["#1f6fb4", "#e07b14", "#2a9457", "#c8385a", "#7d54b8",
     "#17a5b8", "#8c5a3c", "#d868c0", "#9aa01c", "#4d5b6a"]
)  # fmt: skip
MAX_SPOKES, MAX_CURVED_SPOKES = 1500, 400
MAX_NUMBERED = 60
MAX_NAMED = 12


@dataclass(frozen=True)
class Allocation:
    service: Service
    colours: Floats
    """A row of RGBA a facility."""

    @classmethod
    def of(cls, service: Service) -> "Allocation":
        return cls(service, PALETTE[spread_colours(service.sites, len(PALETTE))])

    @property
    def point_colours(self) -> Floats:
        return self.colours[self.service.assignment]

    @property
    def _size(self) -> float:
        """The width of a star, in points."""
        return float(np.clip(75 / np.sqrt(len(self.colours) + 1), 5, 19))

    def mark(self, axes: Axes, positions: Floats) -> None:
        """Stars for new sites, and squares for those that exist."""
        new, look = self.service.new, {"linewidths": 0.9, "edgecolors": INK, "clip_on": False}
        flat = {"depthshade": False} if positions.shape[1] == 3 else {}
        for rows, marker, scale, noun in (
            (slice(new, None), "s", 0.5, "existing"),
            (slice(new), "*", 1.0, "new"),
        ):
            if count := len(positions[rows]):
                for spread, colours in ((4, "white"), (0, self.colours[rows])):  # on a halo
                    area = (scale * self._size + spread) ** 2
                    own: dict[str, Any] = look | flat | ({"edgecolors": "white"} if spread else {})
                    own |= {"s": area, "c": colours, "marker": marker, "zorder": 10}
                    axes.scatter(*positions[rows].T, **own)
                label = f"{count:,} {noun} site{'s' * (count > 1)}"
                axes.plot([], [], marker, color="white", mec=INK, ms=13 * scale, label=label)

    def join(self, axes: Axes, panel: Panel) -> None:
        """A line from each point to its facility, unless they would hide the map."""
        service, is_world = self.service, isinstance(panel, MapPanel) and panel.flat.is_world
        if service.problem.size > (MAX_CURVED_SPOKES if is_world else MAX_SPOKES):
            return
        ends = service.sites[service.assignment], service.problem.points
        lines: Any = (
            list(map(panel.way, *ends))
            if is_world
            else np.stack(list(map(panel.show, ends)), axis=1)
        )
        spokes = LineCollection(lines, colors=self.point_colours, linewidths=0.5, alpha=0.35)
        spokes.set_zorder(1.9)
        axes.add_collection(spokes, autolim=False)

    def name(self, labels: Labels, positions: Floats) -> None:
        """The numbers that the summary and the tables use."""
        service = self.service
        for row, (position, name) in enumerate(
            zip(positions[:MAX_NUMBERED], service.names, strict=False)
        ):
            text = (
                f"{row + 1} {clipped(name, 22)}"
                if name and len(positions) <= MAX_NAMED
                else str(row + 1)
            )
            labels.add(text, position, self._size / 2.4, weight="bold", size=9)


def spread_colours(sites: Floats, count: int) -> Ints:
    """Each site in turn takes the colour whose nearest use is furthest, so neighbours differ."""
    nearest_use = np.full((count, len(sites)), np.inf)
    chosen = np.zeros(len(sites), dtype=int)
    for row, site in enumerate(sites):
        chosen[row] = colour = nearest_use[:, row].argmax()
        later = nearest_use[colour, row:]
        np.minimum(later, np.square(sites[row:] - site).sum(axis=1), out=later)
    return chosen
