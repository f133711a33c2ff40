"""Brings the areas, in whatever coordinate systems, together on the points' surface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError, at_key, format_key
from omsdp.location.crs import WGS84, is_wgs84, label, transformed
from omsdp.location.metric.projection import Projection
from omsdp.location.region.areas import Area
from omsdp.location.region.border import Border
from omsdp.location.region.piece import Conversion, Piece
from omsdp.location.region.surfaces import Earth, Plane

SEAM = 1e-9
"""Degrees. Files miss the date line and the poles by rounding, which would leave a slit."""
FAR_SIDE_KM = 16_000
MEASURED = (
    "The edges of {key} are straight in {system}. Their curvature in the points' coordinates was "
    "measured, with a wide margin, so the bound rests on tolerances."
)


@dataclass(frozen=True, eq=False)
class Setting:
    """The points as they were given, their system if it is known, and their map if geographic."""

    points: Floats
    crs: Any
    projection: Projection | None
    notes: list[str]
    warnings: list[str]
    """The problem's, which are added to."""

    def borders(self, inside: list[Area], outside: list[Area]) -> tuple[Border, ...]:
        """One for all of `inside`, which is a union, and one for each system of `outside`."""
        if (dimension := self.points.shape[1]) != 2:
            cause = f"is for points in the plane or on the earth, but these are in {dimension}-D"
            raise InputError(cause, (inside or outside)[0].key[:1])
        kept_to = [Border(tuple(self._pieces(inside)), True)] if inside else []
        return (*kept_to, *(Border((piece,), False) for piece in self._pieces(outside)))

    def _pieces(self, areas: list[Area]) -> list[Piece]:
        by_system: dict[Any, list[Any]] = {}
        for area in areas:
            with at_key(*area.key):
                system, shapes = self._placed(area)
            by_system.setdefault(system, []).extend(shapes)
        surface = Plane() if self.projection is None else Earth(self.projection)
        pieces = []
        for system, shapes in by_system.items():
            key = areas[0].key[0]
            whole = shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)
            conversion = None if system is None else Conversion(system, self._base)
            with at_key(key):
                pieces.append(Piece(whole, surface, conversion))
            if conversion:
                self.notes.append(MEASURED.format(key=f"`{key}`", system=label(system)))
        return pieces

    @property
    def _base(self) -> Any:
        """The system of the surface's coordinates."""
        return self.crs if self.projection is None else WGS84

    def _placed(self, area: Area) -> tuple[Any, Any]:
        """The area's system, or None if that is the surface's; and its shapes."""
        system = self.crs if area.crs is None else area.crs
        vertices = self.points if area.polygons is None else shapely.get_coordinates(area.polygons)
        if system is not None and self._base is None:
            if not system.is_geographic:  # GeoJSON is called geographic whatever it holds
                self.notes.append(
                    f"{format_key(area.key)} is in {label(system)}, and the points are taken to be "
                    "in it too. If they are not, give their `crs`."
                )
            elif np.abs(self.points).max() > 360 >= np.abs(vertices).max():
                cause = "is in longitude and latitude, but the points are not; give their `crs`"
                raise InputError(cause)
            system = None
        if system is not None and self._is_base(system, vertices):
            system = None
        in_degrees = system is None and self.projection is not None
        if area.polygons is None:
            hull = shapely.multipoints(_unwrapped(vertices) if in_degrees else vertices).convex_hull
            return system, [hull]
        return system, self._in_degrees(area, vertices) if in_degrees else area.polygons

    def _is_base(self, system: Any, vertices: Floats) -> bool:
        """Many datums, such as NAD83 and ETRS89, are converted to WGS 84 as they stand."""
        if self.projection is None:
            return bool(system.equals(self.crs, ignore_axis_order=True))
        if is_wgs84(system) or not system.is_geographic:
            return is_wgs84(system)
        return np.array_equal(transformed(vertices, system, WGS84), vertices)

    def _in_degrees(self, area: Area, vertices: Floats) -> Any:
        wrong = (np.abs(vertices - [90, 0]) > np.array([270, 90]) + SEAM).any(axis=1)
        for east, north in vertices[wrong][:1]:
            raise InputError(
                f"({east:.10g}, {north:.10g}) is no longitude and latitude, as the points are; "
                "longitude comes first, and a file in another system must say which"
            )
        for ring in shapely.get_rings(area.polygons) if area.is_ring else ():
            spans = np.abs(np.diff(shapely.get_coordinates(ring)[:, 0]))
            if np.any((spans > 180) & (spans < 360)):
                self.warnings.append(
                    f"An edge of {format_key(area.key)} spans more than 180° of longitude, and is "
                    "taken the long way round. To cross the date line, write 190 for −170."
                )
        snapped = shapely.transform(area.polygons, _onto_seams)
        return np.where(shapely.is_valid(snapped), snapped, area.polygons)


def opposite_centre(inside: list[Area], crs: Any, projection: Projection) -> Floats | None:
    """The centre of `inside`, if that is on the far side of the earth from the map's origin.

    The map draws such a region out into a thin ring along its rim, which boxes fit badly.
    """
    samples = [np.zeros((0, 2))]
    for area in (area for area in inside if area.polygons is not None):
        vertices, system = shapely.get_coordinates(area.polygons), area.crs or crs
        vertices = vertices[:: 1 + len(vertices) // 1000]
        with at_key(*area.key):
            samples.append(vertices if system is None else transformed(vertices, system, WGS84))
    degrees = np.vstack(samples)
    if not len(degrees) or not np.isfinite(degrees).all():
        return None
    centre = Projection.about(degrees).origin
    return centre if np.hypot(*projection.to_km(centre)) > FAR_SIDE_KM else None


def _onto_seams(degrees: Floats) -> Floats:
    seams = np.round(degrees / [180, 90]) * [180, 90]
    return np.where((np.abs(degrees - seams) <= SEAM) & (seams != 0), seams, degrees)


def _unwrapped(degrees: Floats) -> Floats:
    """Points within half the circle of longitudes are kept together, across the date line too."""
    longitudes = degrees[:, 0]
    for turned in (longitudes, longitudes % 360, (longitudes + 180) % 360 - 180):
        if np.ptp(turned) <= 180:
            return np.column_stack((turned, degrees[:, 1]))
    return degrees
