"""The summary's rows for several facilities: a line for each, the coverage and the saving."""

import math

from omsdp.location.record import in_own_system
from omsdp.location.service import Service
from omsdp.report import numbers
from omsdp.report.kinds.location.wording import SAME_PLACE, coordinates, length, names_and_unit
from omsdp.report.points import MAX_LINES
from omsdp.report.sheet import Row, aligned, listed
from omsdp.report.text import clipped

NAME_WIDTH = 24


def facility_rows(service: Service) -> list[Row]:
    """Numbered from 1, as in the tables and on the map."""
    problem, count = service.problem, len(service.sites)
    names, unit = names_and_unit(problem)
    figures = list(zip(service.loads, service.means, service.largest, strict=True))
    places = [_place(service, row, unit) for row in range(min(count, MAX_LINES))]
    header = [*(clipped(name, NAME_WIDTH) for name in names), "load", "mean", "largest"]
    table, labels = [[*header, "place" * any(places)]], ["facility"]
    for row, place in enumerate(places):
        load, *distances = figures[row]
        lengths = [_length(service, value, unit) if load else "-" for value in distances]
        where = coordinates(problem, service.sites[row], unit)
        table.append([*where, numbers.amount(load), *lengths, place])
        labels.append(f"{row + 1} {'new' if row < service.new else 'existing'}")
    rows = list(zip(labels, aligned(table), strict=True))
    if count > MAX_LINES:
        rows.append(("", f"and {count - MAX_LINES:,} more (--json gives all)"))
    if not service.new:
        return [*rows, ("new", "none")]
    return rows + _in_own_system(service)


def _length(service: Service, value: float, unit: str) -> str:
    return length(value * (value > 1e-12 * service.problem.extent), unit)


def _place(service: Service, row: int, unit: str) -> str:
    if name := service.names[row]:
        return clipped(name, NAME_WIDTH)
    if (nearest := service.nearest_point(row)) is None:
        return ""
    name = clipped(nearest[0], NAME_WIDTH)
    is_at = nearest[1] <= SAME_PLACE * service.problem.extent
    return f"at {name}" if is_at else f"{length(nearest[1], unit, 3)} from {name}"


def _in_own_system(service: Service) -> list[Row]:
    problem = service.problem
    if (own := in_own_system(problem, service.sites[: min(service.new, MAX_LINES)])) is None:
        return []
    digits = 6 if problem.crs and problem.crs.is_geographic else 2
    lines = [
        f"{number}: x = {x:.{digits}f}, y = {y:.{digits}f} in {own[0]}"
        for number, (x, y) in enumerate(own[1], 1)
    ]
    return listed("crs", lines)


def coverage_rows(service: Service) -> list[Row]:
    unit = names_and_unit(service.problem)[1]
    parts = [
        f"{_percent(share)} within {length(radius, unit, 9)}"
        for radius, share in service.coverage()
    ]
    return [("coverage", ", ".join(parts))] if parts else []


def _percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{min(math.floor(1000 * share + 1e-9), 1000 if share >= 1 else 999) / 10:g}%"


def saving_rows(service: Service) -> list[Row]:
    """What the new sites gain over the existing ones alone, after their own cost."""
    problem, alone = service.problem, service.existing_alone()
    if alone is None or not service.new:
        return []
    saving = problem.sign * (alone - problem.evaluate(service.sites[: service.new]).objective)
    share = f" ({numbers.number(100 * saving / abs(alone), 3)}%)" if alone else ""
    text = f"{numbers.number(saving)}{share} on the existing sites alone"
    label = "saving" if problem.sign > 0 else "gain"
    return [(label, f"{text}, which give {numbers.number(alone)}")] if math.isfinite(saving) else []
