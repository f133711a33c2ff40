"""Polygons that a facility must keep to, or out of, as a fence of the search's region.

On the allowed part of a box, a linear function is highest at an allowed corner of the box or on the
boundary: from any other place it can be moved, within the box, without falling. So each direction
gives a half-plane that holds that part. docs/methods/location.md derives it under “Polygons”.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.location.metric.projection import RIM_KM
from omsdp.location.region.piece import Arcs, Foot, Piece
from omsdp.location.region.surfaces import Earth, Plane
from omsdp.location.region.tree import TooManyPairs

CORNERS = np.array([[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]])
DIRECTIONS = 6
"""Both normals of a box's first arc, of its last, and of the sum of all."""
GRID = 16
NARROWINGS = 12
ON_THE_BOUNDARY = 2
"""Within this many rounding errors, a place has no side. The judge allows twice as many."""
PROBE = 1e4


@dataclass(frozen=True, eq=False)
class Border:
    """The union of the pieces if it ``keeps_inside``, or else all but their interiors."""

    pieces: tuple[Piece, ...]
    keeps_inside: bool

    @property
    def key(self) -> str:
        return "inside" if self.keeps_inside else "outside"

    @property
    def surface(self) -> Plane:
        return self.pieces[0].surface

    @property
    def is_measured(self) -> bool:
        return any(piece.conversion for piece in self.pieces)

    @cached_property
    def edges(self) -> Floats | None:
        """Of the boundary, unless they are curved in the search's coordinates."""
        piece, *others = self.pieces
        return piece.edges if piece.is_straight and not others else None

    def describe(self) -> str:
        return "; ".join(piece.describe() for piece in self.pieces)

    def outlines(self) -> list[Floats]:
        return [line for piece in self.pieces for line in piece.outlines()]

    def contains(self, points: Floats) -> Bools:
        allowed = self._allows(self.surface.coordinates(points))
        return allowed & ~self.surface.is_beyond(points, points)

    def _allows(self, coordinates: Floats) -> Bools:
        held = [piece.holds(coordinates, self.keeps_inside) for piece in self.pieces]
        return np.asarray(np.any(held, axis=0) == self.keeps_inside)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        if not self.keeps_inside:
            return np.full(2, -np.inf), np.full(2, np.inf)
        if isinstance(self.surface, Earth):
            return self._narrowed(np.full(2, -RIM_KM), np.full(2, RIM_KM))
        ends = np.array([piece.extent for piece in self.pieces])
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)

    def _narrowed(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The box around those cells of a grid that are not proven empty, while that gains."""
        cells = np.indices((GRID, GRID)).reshape(2, -1).T
        for _ in range(NARROWINGS):
            lines, width = np.linspace(low, high, GRID + 1), high - low
            lows, highs = lines[cells, [0, 1]], lines[cells + 1, [0, 1]]
            kept = ~self.rows(lows, highs)[1]
            low, high = lows[kept].min(axis=0), highs[kept].max(axis=0)
            if np.all(high - low > 0.8 * width):
                break
        return low, high

    def rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]:
        try:
            return self._rows(lows, highs)
        except TooManyPairs:
            halves = (self.rows(lows[part], highs[part]) for part in _halves(len(lows)))
            rows, empty = map(np.concatenate, zip(*halves, strict=True))
            return rows, empty

    def _rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]:
        """A place y of a box is within ``errors`` of ``centres + y · sides`` in space.

        So for a unit vector n, n · (y · sides) is at most its value at an allowed corner, or the
        errors plus the highest n · (p − centre) over the boundary's points p in the box.
        """
        surface, count = self.surface, len(lows)
        corners = np.where(CORNERS > 0, highs[:, None], lows[:, None]).reshape(-1, 2)
        coordinates = surface.coordinates(corners)
        allowed = self._allows(coordinates).reshape(count, 4)
        positions = surface.in_space(coordinates).reshape(count, 4, -1)
        centres, sides = positions.mean(axis=1), CORNERS.T @ positions / 4
        twists = np.linalg.norm(CORNERS.prod(axis=1) @ positions / 4, axis=1)
        errors = surface.box_sags(lows, highs) + twists + surface.rounding(positions).max(axis=1)
        reach = np.abs(sides).sum(axis=1) + errors[:, None]
        found = [piece.arcs(centres - reach, centres + reach) for piece in self.pieces]
        crowded = np.any([item[1] for item in found], axis=0)
        arcs = _by_box([item[0] for item in found], crowded)

        rows = np.zeros((count, DIRECTIONS, 3))
        rows[..., 0] = 1.0
        empty = ~allowed.any(axis=1) & ~crowded
        if len(arcs.boxes):
            cut, firsts, each = np.unique(arcs.boxes, return_index=True, return_inverse=True)
            normals = _normals(surface, centres[cut], arcs, firsts)
            slopes = normals @ sides[cut].transpose(0, 2, 1)
            ends = np.stack((arcs.starts, arcs.ends), axis=2) - centres[arcs.boxes, :, None]
            # A corner that rounding put on the wrong side is within one more slack of an arc.
            heights = (normals[each] @ ends).max(axis=2) + 2 * arcs.slacks[:, None]
            at_corners = np.where(allowed[cut, None], slopes @ CORNERS.T, -np.inf).max(axis=2)
            levels = np.maximum(np.maximum.reduceat(heights, firsts), at_corners)
            levels += 2 * errors[cut, None]
            rows[cut] = np.concatenate((levels[..., None], -slopes), axis=2)
            empty[cut] = (levels + np.abs(slopes).sum(axis=2) < 0).any(axis=1)
        return rows, empty | surface.is_beyond(lows, highs)

    def _foot(self, position: Floats) -> tuple[Foot | None, float]:
        feet = list(filter(None, (piece.nearest(position) for piece in self.pieces)))
        distances = [float(np.linalg.norm(position - foot.position)) for foot in feet]
        return (feet[np.argmin(distances)], min(distances)) if feet else (None, np.inf)

    def distance(self, point: Floats) -> float:
        """To the boundary, in a straight line through space."""
        return self._foot(self.surface.linearise(point)[1])[1]

    def tangent(self, point: Floats) -> tuple[float, Floats]:
        coordinates, position, derivatives = self.surface.linearise(point)
        sign = 1.0 if self._allows(coordinates[None])[0] else -1.0
        foot, distance = self._foot(position)
        if foot is None:
            return sign, np.zeros(2)
        away = position - foot.position
        normal = _unit(self.surface.across(foot.position, foot.direction))
        if distance <= ON_THE_BOUNDARY * foot.error:
            slopes = derivatives @ normal
            is_inward = self.contains((point + PROBE * foot.error * slopes)[None])[0]
            return 0.0, slopes if is_inward else -slopes
        # So near an edge that the offset is mostly rounding, the normal is still accurate.
        is_close = foot.is_within_edge and distance < PROBE * foot.error
        direction = np.copysign(1, normal @ away) * normal if is_close else away / distance
        return sign * distance, sign * derivatives @ direction

    def violation(self, point: Floats, reach: float) -> str | None:
        if self.contains(point[None])[0]:
            return None
        if self.surface.is_beyond(point[None], point[None])[0]:
            return "it is beyond the rim of the map"
        foot, distance = self._foot(self.surface.linearise(point)[1])
        if foot is not None and distance <= reach + 2 * ON_THE_BOUNDARY * foot.error:
            return None
        side = "not in the region `inside`" if self.keeps_inside else "in the region `outside`"
        by = f", {distance:.4g}{self.surface.unit} from its boundary" if foot else ""
        return f"it is {side}{by}"

    def nearest_corner(self, point: Floats) -> Floats:
        foot = self._foot(self.surface.linearise(point)[1])[0]
        return point if foot is None else foot.piece.place_of(foot.corner[None])[0]


def _halves(count: int) -> tuple[slice, slice]:
    return slice(count // 2), slice(count // 2, None)


def _by_box(parts: list[Arcs], crowded: Bools) -> Arcs:
    """The pieces' arcs together, less those of boxes for which some are missing."""
    columns = list(map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
    order = np.argsort(columns[0], kind="stable")
    order = order[~crowded[columns[0][order]]]
    return Arcs(*(column[order] for column in columns))


def _normals(surface: Plane, centres: Floats, arcs: Arcs, firsts: Ints) -> Floats:
    """(boxes, DIRECTIONS, axes). Any vectors of length at most 1 would be valid."""
    steps = arcs.ends - arcs.starts
    lasts = np.append(firsts[1:], len(steps)) - 1
    directions = np.stack((steps[firsts], steps[lasts], np.add.reduceat(steps, firsts)), axis=1)
    normals = _unit(surface.across(centres[:, None], directions))
    return np.concatenate((normals, -normals), axis=1)


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1.0)
