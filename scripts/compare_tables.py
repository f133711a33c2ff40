"""Time and memory to load a location problem of a million rows, beside numpy.loadtxt.

Usage: python scripts/compare_tables.py [ROWS]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import isolated, print_header, print_row, timed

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
    return {
        "CSV": "clean.csv",
        "UTF-16, a title, semicolons and decimal commas": "german.csv",
        "CSV in degrees, projected": "degrees.csv",
    }


def load(table: Path) -> float:
    problem = table.with_suffix(".json")
    points = {"file": table.name, "weight": "weight"}
    problem.write_text(json.dumps({"kind": "location", "points": points}))
    return timed(lambda: omsdp.load(problem))[0]


def load_with_numpy(table: Path) -> float:
    columns = [("name", object), ("x", float), ("y", float), ("weight", float)]
    return timed(lambda: np.loadtxt(table, columns, delimiter=",", skiprows=1))[0]


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = isolated(write_tables, folder, rows).value
        peer = isolated(load_with_numpy, folder / "clean.csv")
        print_header(f"{rows:,} rows", "seconds", "× loadtxt", "peak MB")
        print_row("`numpy.loadtxt` on the CSV", peer.value, 1, peer.peak_bytes // 10**6)
        for description, file in files.items():
            ours = isolated(load, folder / file)
            print_row(description, ours.value, ours.value / peer.value, ours.peak_bytes // 10**6)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
