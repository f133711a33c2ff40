"""Time and memory to load a location problem of a million rows, beside a bare parser.

Usage: python scripts/compare_tables.py [ROWS]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
from measure import isolated, print_header, print_row, timed
from python_calamine import CalamineWorkbook

import omsdp


def write_tables(folder: Path, rows: int) -> dict[str, str]:
    """The same towns in several forms; each file's name by its description."""
    random = np.random.default_rng(1)
    towns = np.column_stack([random.uniform(0, 50, (rows, 2)), random.uniform(1, 9999, rows)])
    body = "".join(
        f"Town {row},{x:.6f},{y:.6f},{weight:.2f}\n"
        for row, (x, y, weight) in enumerate(towns.tolist())
    )
    clean = "name,x,y,weight\n" + body
    german = clean.replace(",", ";").replace(".", ",")
    (folder / "clean.csv").write_text(clean)
    (folder / "german.csv").write_text("Städte\n\n" + german, encoding="utf-16")
    (folder / "degrees.csv").write_text("name,lon,lat,weight\n" + body)
    write_workbook(folder / "towns.xlsx", towns)
    write_geojson(folder / "towns.geojson", towns)
    return {
        "CSV": "clean.csv",
        "UTF-16, a title, semicolons and decimal commas": "german.csv",
        "CSV in degrees, projected": "degrees.csv",
        "Excel": "towns.xlsx",
        "GeoJSON, projected": "towns.geojson",
    }


def write_workbook(path: Path, towns: np.ndarray) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["name", "x", "y", "weight"])
    for row, numbers in enumerate(towns.round(6).tolist()):
        sheet.append([f"Town {row}", *numbers])
    book.save(path)


def write_geojson(path: Path, towns: np.ndarray) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": {"name": f"Town {row}", "weight": weight},
        }
        for row, (*place, weight) in enumerate(towns.round(6).tolist())
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def load(table: Path) -> float:
    problem = table.with_suffix(".json")
    points = {"file": table.name, "weight": "weight"}
    problem.write_text(json.dumps({"kind": "location", "points": points}))
    return timed(lambda: omsdp.load(problem))[0]


def parse(table: Path) -> tuple[str, float]:
    """A parser that checks and detects nothing, and its time. All text is timed on clean.csv."""
    if table.suffix == ".xlsx":
        book = CalamineWorkbook.from_path(table)
        return "calamine", timed(lambda: book.get_sheet_by_index(0).to_python())[0]
    if table.suffix == ".geojson":
        return "`json.loads`", timed(lambda: json.loads(table.read_text()))[0]
    columns = [("name", object), ("x", float), ("y", float), ("weight", float)]
    clean = table.with_stem("clean")
    seconds, _ = timed(lambda: np.loadtxt(clean, columns, delimiter=",", skiprows=1))
    return "`numpy.loadtxt`", seconds


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = isolated(write_tables, folder, rows).value
        print_header(f"{rows:,} rows", "seconds", "peak MB", "peer", "its seconds", "ratio")
        for description, file in files.items():
            ours = isolated(load, folder / file)
            peer, seconds = isolated(parse, folder / file).value
            megabytes = ours.peak_bytes // 10**6
            print_row(description, ours.value, megabytes, peer, seconds, ours.value / seconds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
