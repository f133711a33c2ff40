"""Solving with a certificate, and checking one, without files."""

import json

from omsdp.certify.prover import FAULT
from omsdp.core.run import Run
from omsdp.driver import execute, resolve_options
from omsdp.verifier.check import check, precise, statement_of
from omsdp.verifier.exact import float_below
from omsdp.verifier.reading import parse_certificate
from omsdp.verifier.tree import Part, follow


def certified(problem, **options):
    """The result and its certificate, which must hold and have the result's bound."""
    run = Run(problem, resolve_options(problem, options))
    run.certifying = True
    result = execute(run)
    assert not [note for note in result.notes if FAULT in note], result.notes
    if result.bound is None and result.status == "unknown":
        return result, None
    certificate = parse_certificate(run.certificate.encode())
    assert verified(problem, certificate).bound == result.bound
    assert result.x is None or certificate["x"] is not None, result.notes
    return result, certificate


def verified(problem, certificate):
    return check(problem, parse_certificate(json.dumps(certificate).encode()), 600)


def proven(problem, *steps):
    """The bound on the loss that these steps give."""
    with precise():
        return float_below(follow(Part(statement_of(problem)), list(steps)))
