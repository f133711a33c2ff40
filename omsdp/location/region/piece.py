"""Polygons in one coordinate system, whose straight edges may be curves on the surface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.display import counted
from omsdp.core.errors import InputError
from omsdp.location.crs import WGS84, label, read_crs, transformed
from omsdp.location.region.surfaces import Earth, Plane
from omsdp.location.region.tree import BoxTree

FLATNESS = 2e-3
"""Edges are divided until none is further from its chord than this share of its length."""
MAX_PARTS = 1024
MAX_EDGES = 3_000_000
REFINEMENTS = 3
SAFETY = 4.0
"""What is measured of a conversion, its curvature and its error, is multiplied by this."""
RETURNS = 1e-6
"""A conversion there and back must return to within this share of the coordinates' size."""
NEAREST_TRIED = 8
STEP = 1e-3
"""The share of an edge over which its direction is taken."""


@dataclass(frozen=True)
class Conversion:
    """Between a piece's coordinates and the surface's."""

    crs: Any
    base: Any

    def forward(self, own: Floats) -> Floats:
        return transformed(own, self.crs, self.base)

    def back(self, coordinates: Floats) -> Floats:
        return transformed(coordinates, self.base, self.crs)

    @np.errstate(all="ignore")
    def to_surface(self, own: Floats) -> Floats:
        """The inverse of `back`. A datum shift and its reverse differ by millimetres."""
        return self.forward(2 * own - self.back(self.forward(own)))


@dataclass(frozen=True, eq=False)
class Arcs:
    """Parts of edges. At each share of its way, a part is within ``slacks`` of its chord."""

    boxes: Ints
    starts: Floats
    ends: Floats
    slacks: Floats


class Piece:
    """``geometry`` is valid. Without a ``conversion``, it is in the surface's coordinates."""

    def __init__(self, geometry: Any, surface: Plane, conversion: Conversion | None) -> None:
        self.geometry, self.surface, self.conversion = geometry, surface, conversion
        wraps = isinstance(surface, Earth) and conversion is None
        self.crs = conversion.crs if conversion else WGS84 if wraps else None
        """None for the coordinates of plane points."""
        self._whole = _round_the_earth(geometry) if wraps else geometry
        starts, ends = _edges(self._whole)
        if wraps:
            starts, ends = _within_the_date_lines(starts, ends)
        self._starts, self._ends, self._sags = self._divided(starts, ends)
        self._first, self._last = self._positions(self._starts), self._positions(self._ends)
        sizes = np.maximum(np.abs(self._first), np.abs(self._last))
        self._errors = surface.rounding(sizes) + self._conversion_error()
        slacks = (self._sags + self._errors)[:, None]
        lows, highs = np.minimum(self._first, self._last), np.maximum(self._first, self._last)
        self._tree = BoxTree(lows - slacks, highs + slacks, self._first) if len(lows) else None

    @property
    def is_straight(self) -> bool:
        return self.conversion is None and not isinstance(self.surface, Earth)

    @property
    def edges(self) -> Floats:
        """(edges, 2 ends, 2), in closed rings: a hull with no area is gone along there and back."""
        edges = np.stack(_edges(self.geometry), axis=1)
        has_area = shapely.get_dimensions(self.geometry) == 2
        return edges if has_area else np.concatenate((edges, edges[:, ::-1]))

    @property
    def extent(self) -> tuple[Floats, Floats]:
        """Around the boundary, in space."""
        if self.is_straight:
            return tuple(np.reshape(self.geometry.bounds, (2, 2)))
        slack = self._sags.max() + self._errors.max()
        ends = np.vstack((self._first, self._last))
        return ends.min(axis=0) - slack, ends.max(axis=0) + slack

    def describe(self) -> str:
        parts, vertices = shapely.get_parts(self.geometry), shapely.get_coordinates(self.geometry)
        holes = int(shapely.get_num_interior_rings(parts).sum())
        spans = " × ".join(f"[{axis.min():.8g}, {axis.max():.8g}]" for axis in vertices.T)
        sizes = [counted(len(parts), "part"), counted(holes, "hole")][: 1 + bool(holes)]
        edges = counted(len(_edges(self.geometry)[0]), "edge")
        return f"{', '.join(sizes)}, {edges}, within {spans}" + (
            f" in {label(read_crs(self.crs))}" if self.crs else ""
        )

    def _coordinates(self, own: Floats) -> Floats:
        return own if self.conversion is None else self.conversion.to_surface(own)

    def _positions(self, own: Floats) -> Floats:
        return self.surface.in_space(self._coordinates(own))

    def _along(self, edges: Ints, shares: Floats) -> Floats:
        starts = self._starts[edges]
        return self._positions(starts + shares[:, None] * (self._ends[edges] - starts))

    @np.errstate(all="ignore")
    def _sags_of(self, starts: Floats, ends: Floats) -> Floats:
        """An eighth of a bound on |γ″|. A conversion's comes from second differences."""
        if self.conversion is None:
            return self.surface.edge_sags(starts, ends)
        samples = [self._positions(starts + share * (ends - starts)) for share in np.arange(5) / 4]
        bends = 16 * np.linalg.norm(np.diff(samples, 2, axis=0), axis=2).max(axis=0)
        if not np.isfinite(bends).all():
            raise self._beyond_its_system(starts[np.argmin(np.isfinite(bends))])
        return SAFETY * bends / 8

    def _divided(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """Each of n equal parts of an edge has 1/n² of its sag."""
        sags = self._sags_of(starts, ends)
        lengths = np.linalg.norm(self._positions(ends) - self._positions(starts), axis=1)
        parts = np.ceil(sags / np.maximum(FLATNESS * lengths, sags / MAX_PARTS + 1e-300))
        parts = np.clip(parts, 1, MAX_PARTS).astype(np.int64)
        if parts.sum() > MAX_EDGES:
            raise InputError(f"its edges are so curved that they take over {MAX_EDGES:,} chords")
        if parts.max(initial=1) == 1:
            return starts, ends, sags
        edges = np.repeat(np.arange(len(parts)), parts)
        steps = np.arange(len(edges)) - np.repeat(np.cumsum(parts) - parts, parts)
        shares = (steps + np.array([[0], [1]])) / parts[edges]
        first, last = starts[edges] + shares[..., None] * (ends - starts)[edges]
        return first, last, self._sags_of(first, last)

    def _conversion_error(self) -> float:
        """How far apart, in space, the two directions of the conversion put the vertices."""
        if self.conversion is None:
            return 0.0
        returned = self.conversion.back(self._coordinates(self._starts))
        misses = np.abs(returned - self._starts).max(axis=1)
        if not misses.max() <= RETURNS * np.abs(self._starts).max():
            raise self._beyond_its_system(self._starts[misses.argmax()])
        return SAFETY * float(np.linalg.norm(self._positions(returned) - self._first, axis=1).max())

    def _beyond_its_system(self, vertex: Floats) -> InputError:
        return InputError(
            f"the edge from ({vertex[0]:.10g}, {vertex[1]:.10g}) cannot be converted to the "
            "points' coordinates; check the coordinate systems of both"
        )

    def holds(self, coordinates: Floats, with_boundary: bool) -> Bools:
        """For places in the surface's coordinates. Exact, but for the conversion to its own."""
        own = coordinates if self.conversion is None else self.conversion.back(coordinates)
        shapely.prepare(self._whole)
        test = shapely.intersects_xy if with_boundary else shapely.contains_xy
        held = np.asarray(test(self._whole, own[:, 0], own[:, 1]))
        if self.conversion is not None and held.any():
            # Far from where it is meant for, a projection may put a second place on the same spot.
            positions = self.surface.in_space(coordinates[held])
            misses = np.linalg.norm(self._positions(own[held]) - positions, axis=1)
            held[held] = misses <= 1e-3 * np.abs(self._first[0]).max() + self._errors[0]
        return held

    def arcs(self, lows: Floats, highs: Floats) -> tuple[Arcs, Bools]:
        """Arcs that hold all of the boundary in each box of space, but for the crowded boxes.

        Where an edge is in a box, its chord is in the box widened by the sag. That confines the
        edge to a shorter arc, whose own sag is smaller by the square of its share.
        """
        boxes, edges = np.zeros((2, 0), dtype=np.int64)
        crowded = np.zeros(len(lows), dtype=bool)
        if self._tree is not None:
            boxes, edges, crowded = self._tree.meeting(lows, highs)
        first, last, sags = self._first[edges], self._last[edges], self._sags[edges]
        begins, shares = np.zeros(len(edges)), np.ones(len(edges))
        for refinement in range(REFINEMENTS + 1):
            slacks = sags + self._errors[edges]
            margins = slacks[:, None]
            enters, leaves = _clipped(first, last, lows[boxes] - margins, highs[boxes] + margins)
            met = enters <= leaves
            boxes, edges, first, last = boxes[met], edges[met], first[met], last[met]
            sags, slacks, begins, shares = sags[met], slacks[met], begins[met], shares[met]
            enters, leaves = enters[met], leaves[met]
            due = np.flatnonzero((sags > self._errors[edges]) & (leaves - enters < 0.5))
            if refinement == REFINEMENTS or not len(due):
                break
            begins[due] += shares[due] * enters[due]
            shares[due] *= (leaves - enters)[due]
            first[due] = self._along(edges[due], begins[due])
            last[due] = self._along(edges[due], begins[due] + shares[due])
            sags[due] = self._sags[edges[due]] * shares[due] ** 2
        starts, ends = (first + share[:, None] * (last - first) for share in (enters, leaves))
        return Arcs(boxes, starts, ends, slacks), crowded

    def nearest(self, position: Floats) -> "Foot | None":
        """The nearest point of the boundary; None if the piece is the whole earth."""
        if self._tree is None:
            return None
        edges = self._tree.around(position)
        first, chords = self._first[edges], self._last[edges] - self._first[edges]
        shares = np.clip(_shares(position - first, chords), 0, 1)
        feet = first + shares[:, None] * chords
        if not self.is_straight:
            least = np.linalg.norm(feet - position, axis=1) - self._sags[edges]
            tried = np.argsort(least)[:NEAREST_TRIED]
            edges, shares, chords = edges[tried], shares[tried], chords[tried]
            for _ in range(REFINEMENTS):  # Gauss–Newton steps along the true edges
                around = shares + np.array([[-STEP], [0], [STEP]])
                before, feet, after = np.split(self._along(np.tile(edges, 3), around.ravel()), 3)
                chords = (after - before) / (2 * STEP)
                shares = np.clip(shares + _shares(position - feet, chords), 0, 1)
            feet = self._along(edges, shares)
        best = np.square(feet - position).sum(axis=1).argmin()
        edge, share = edges[best], shares[best]
        corner = (self._ends if share > 0.5 else self._starts)[edge]
        return Foot(feet[best], chords[best], 0 < share < 1, self._errors[edge], corner, self)

    def place_of(self, own: Floats) -> Floats:
        """In the search's coordinates."""
        return self.surface.places(self._coordinates(own))

    def outlines(self) -> list[Floats]:
        """The boundary as lines in the search's coordinates, with curved edges divided."""
        gaps = np.abs(self._first[1:] - self._last[:-1]).max(axis=1, initial=0)
        runs = np.split(np.arange(len(self._first)), 1 + np.flatnonzero(gaps > self._errors[1:]))
        starts, ends = self.place_of(self._starts), self.place_of(self._ends)
        return [np.vstack((starts[run], ends[run[-1]])) for run in runs if len(run)]


@dataclass(frozen=True, eq=False)
class Foot:
    """A point of a piece's boundary, in space."""

    position: Floats
    direction: Floats
    is_within_edge: bool
    error: float
    corner: Floats
    """The nearer end of its edge, in the piece's coordinates."""
    piece: Piece


def _shares(offsets: Floats, chords: Floats) -> Floats:
    squares = np.square(chords).sum(axis=1)
    return (offsets * chords).sum(axis=1) / np.where(squares > 0, squares, np.inf)


@np.errstate(all="ignore")
def _clipped(starts: Floats, ends: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """The shares at which each segment enters and leaves its box (Liang and Barsky)."""
    steps = ends - starts
    first, last = (lows - starts) / steps, (highs - starts) / steps
    is_within = (lows <= starts) & (starts <= highs)
    enters = np.where(steps == 0, np.where(is_within, 0.0, np.inf), np.minimum(first, last))
    leaves = np.where(steps == 0, 1.0, np.maximum(first, last))
    return enters.max(axis=1, initial=0.0), leaves.min(axis=1, initial=1.0)


def _edges(geometry: Any) -> tuple[Floats, Floats]:
    """Of polygons, or of the segment or point that is the hull of points in line."""
    if shapely.get_dimensions(geometry) < 2:
        vertices = [shapely.get_coordinates(part) for part in shapely.get_parts(geometry)]
        return np.array([item[0] for item in vertices]), np.array([item[-1] for item in vertices])
    rings = shapely.get_rings(shapely.get_parts(geometry))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    joined = (ring[1:] == ring[:-1]) & (vertices[1:] != vertices[:-1]).any(axis=1)
    return vertices[:-1][joined], vertices[1:][joined]


def _round_the_earth(geometry: Any) -> Any:
    """With copies a turn east and west, and caps on the poles: a map's seams are no boundary."""
    parts = shapely.get_parts(geometry)
    west, _, east, _ = shapely.bounds(parts).T
    copies = [
        *shapely.transform(parts[east >= 180], lambda degrees: degrees - [360, 0]),
        *shapely.transform(parts[west <= -180], lambda degrees: degrees + [360, 0]),  # noqa: RUF005
    ]
    if not copies:
        return geometry
    if shapely.get_dimensions(geometry) < 2:
        return shapely.geometrycollections([*parts, *copies])
    whole = shapely.union_all([*parts, *copies])
    for pole in (-90, 90):
        if whole.covers(shapely.LineString([(-180, pole), (180, pole)])):
            whole = whole.union(shapely.box(-181, pole, 181, 1.01 * pole))
    return whole


def _within_the_date_lines(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    limits = np.array([180.0, 90.0])
    enters, leaves = _clipped(starts, ends, -limits, limits)
    met = enters <= leaves
    starts, steps = starts[met], (ends - starts)[met]
    return starts + enters[met, None] * steps, starts + leaves[met, None] * steps
