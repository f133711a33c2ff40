"""docs/limits.md states the limits that the code enforces."""

from importlib import import_module
from pathlib import Path

import pytest

from omsdp.core.options import format_bytes

PAGE = Path(__file__).parents[1] / "docs" / "limits.md"
CONSTANTS = {
    "a problem file": "files.formats.text.MAX_TEXT_BYTES",
    "nesting in YAML": "files.problem.document.MAX_NESTING",
    "values in a problem file": "files.problem.document.MAX_VALUES",
    "a table file": "files.reader.MAX_TABLE_BYTES",
    "cells in a table": "files.formats.grid.MAX_CELLS",
    "columns in a table": "files.formats.grid.MAX_COLUMNS",
    "a KML or GPX": "files.formats.gis_copy.MAX_XML_BYTES",
    "layers in": "files.formats.gis.MAX_LAYERS",
    "a workbook, unpacked": "files.reader.MAX_UNPACKED_BYTES",
    "memory to open": "files.formats.workbook.MAX_MEMORY_BYTES",
    "time to open": "files.formats.workbook.MAX_SECONDS",
    "characters in an expression": "algebra.parser.MAX_LENGTH",
    "depth": "algebra.parser.MAX_DEPTH",
    "degree": "algebra.parser.MAX_DEGREE",
    "terms": "algebra.expand.MAX_TERMS",
    "products": "algebra.expand.MAX_WORK",
    "bits": "algebra.expression.MAX_CONSTANT_BITS",
    "`location` and `rational`: constraints": "search.region.MAX_CONSTRAINTS",
    "`location`: a number of `facilities`": "location.several.siting.MAX_FACILITIES",
    "`location`: `existing`": "location.several.siting.MAX_EXISTING",
    "`location`: coordinates with": "location.several.siting.MAX_DIMENSION",
    "`location`: dimension": "location.inputs.MAX_DIMENSION",
    "`location`: a finite `norm`": "location.inputs.MAX_NORM",
    "`location`: the sum": "location.inputs.MAX_CLIENTS",
    "`location`: `functions`": "location.inputs.MAX_FUNCTIONS",
    "`location`: terms": "location.objective.costs.MAX_DERIVATIVES",
    "`location`: distances in": "location.inputs.MAX_COVERAGE",
    "`location`: `distance_limits`": "location.region.distance_limits.MAX_LIMITS",
    "`location`: vertices": "location.region.areas.MAX_VERTICES",
    "`location`: items": "location.region.areas.MAX_ITEMS",
    "`location`: chords": "location.region.piece.MAX_EDGES",
    "`location`: a geographic": "location.metric.projection.FARTHEST_KM",
    "`rational`: variables": "rational.problem.MAX_VARIABLES",
    "`rational`: functions": "rational.ordered.MAX_FUNCTIONS",
    "`rational`: levels": "rational.ordered.MAX_NESTING",
    "`transport`: arcs, which with `lanes` are its rows": "transport.problem.MAX_ARCS",
    "`transport`: breaks of a tariff": "transport.terms.MAX_BREAKS",
    "`linear`: terms": "linear.constraints.forms.MAX_ENTRIES",
    "a certificate": "verifier.reading.MAX_BYTES",
    "pieces of": "verifier.reading.MAX_PIECES",
    "`location` with a certificate": "verifier.forms.MAX_ENTRIES",
    "`transport` with a certificate": "verifier.kinds.transport.MAX_LANES",
    "digits of a fraction": "verifier.reading.MAX_DIGITS",
    "the degree of": "verifier.polynomials.MAX_DEGREE",
    "the terms of": "verifier.polynomials.MAX_TERMS",
    "pairs of terms": "verifier.polynomials.MAX_PRODUCTS",
    "factors in": "verifier.steps.MAX_FACTORS",
    "monomials in": "verifier.steps.MAX_BASIS",
    "relaxation order": "core.options.MAX_ORDER",
    "`--method moment`: pairs": "moment.ordered.MAX_LIFTED",
    "`--method moment`: outcomes": "moment.ordered.MAX_RANKS",
    "`--method moment`: arcs": "transport.relaxation.method.MAX_ARCS",
    "minimisers": "core.run.MAX_MINIMIZERS",
    "problem files in a batch": "batch.inputs.MAX_FILES",
    "solves of one": "files.problem.variation.MAX_SOLVES",
    "runs in one table": "bench.plan.MAX_RUNS",
}


@pytest.mark.parametrize("start", CONSTANTS)
def test_the_page_has_the_limit(start):
    module, name = CONSTANTS[start].rsplit(".", 1)
    value = getattr(import_module(f"omsdp.{module}"), name)
    (row,) = (line for line in PAGE.read_text("utf-8").split("\n") if line.startswith(f"| {start}"))
    stated = row.split("|")[2].strip().removesuffix(" km").removesuffix(" s")
    assert stated == (format_bytes(value) if name.endswith("BYTES") else f"{value:,}")
