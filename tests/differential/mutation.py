"""Seeded changes to certificates. The verifier may accept a mutant only if its claim is true.

Most mutants still claim the true bound, so each is also tried with the best claim that its proof
yields. One that loses nothing becomes the next parent, so changes add up where no check sees them.
"""

import json
import math
import random
from contextlib import suppress
from fractions import Fraction

from omsdp import InputError, ProofError
from omsdp.core.clock import Clock
from omsdp.verifier.check import check, check_point, precise, statement_of
from omsdp.verifier.exact import float_below
from omsdp.verifier.reading import CLAIMS, FRACTION, parse_certificate
from omsdp.verifier.tree import Part, follow
from tests.certificates import certified

SECONDS = 20
WORK = 2_000_000
"""A large certificate gets only as many mutants as come to these bytes, and at least 5."""
JUNK = [
    *(None, True, False, "", "x", "1/0", "-1/3", "1/" + "9" * 400, [], [[]], [[[]]], [None], {}),
    *({"basis": [], "squares": []}, {"basis": [[]], "squares": [[1]]}, [0], [[1, 0]], [[0, 0, 0]]),
    *(0, 1, -1, -2, 0.5, 1.0, -0.0, 10**9, 10**400, -(10**30), 1.7e308, -1.7e308, 5e-324),
]


def places(holder, inside=()):
    """The path to each value inside a list or a map, with the value."""
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield (*inside, key), value
        if isinstance(value, list | dict):
            yield from places(value, (*inside, key))


def replaced(holder, path, value):
    """A copy with another value at the path. What is unchanged is shared."""
    if not path:
        return value
    copy = holder.copy()
    copy[path[0]] = replaced(holder[path[0]], path[1:], value)
    return copy


def is_number(value):
    return type(value) in (int, float) or (isinstance(value, str) and FRACTION.fullmatch(value))


def shifted(value, factor, offset=0):
    found = Fraction(value) * Fraction(factor) + Fraction(offset)
    return f"{found.numerator}/{found.denominator}"


def some_factor(draw):
    return draw.choice([-1, -1, 0, 2, 0.5, 1 + draw.choice([-1, 1]) * 10 ** draw.uniform(-12, 0)])


def changed_list(items, draw):
    """With an item dropped, repeated, swapped, or put in another's place; or cut short."""
    items, (i, j) = list(items), (draw.randrange(len(items)) for _ in range(2))
    match draw.randrange(7):
        case 0 | 1:
            del items[i]
        case 2:
            items.insert(draw.choice([i, j]), items[i])
        case 3:
            items[i], items[j] = items[j], items[i]
        case 4:
            items[i] = items[j]
        case 5:
            return items[:i]
        case _:
            return items[i:] if draw.random() < 0.5 else [items[i]]
    return items


def changed_value(value, draw, names):
    """Mostly into another of its sort: a multiplier scaled, a split moved, an index shifted."""
    if draw.random() < 0.15:
        return draw.choice(JUNK)
    if type(value) is int and draw.random() < 0.8:
        return draw.choice([value + 1, value - 1, -value, 0, draw.randrange(-2, 12)])
    if is_number(value):
        return shifted(value, some_factor(draw), draw.choice([0, 0, 0, draw.gauss(0, 1)]))
    if isinstance(value, str):
        return draw.choice(names)
    if not isinstance(value, list) or not value:
        return draw.choice(JUNK)
    if draw.random() < 0.4:
        factor = some_factor(draw)
        return [shifted(item, factor) if is_number(item) else item for item in value]
    return changed_list(value, draw)


def changed_proof(proof, draw, names):
    if not proof or draw.random() < 0.2:
        return changed_list(proof or [[draw.choice(names)]], draw)
    # A name first, so that a rare step is tried as often as a common one; and then a depth.
    alike = {}
    for position, step in enumerate(proof):
        alike.setdefault(str(step[:1] if isinstance(step, list) else step), []).append(position)
    positions = draw.choice(list(alike.values()))
    found = list(places([proof[position := draw.choice(positions)]]))
    depth = draw.choice(sorted({len(path) for path, _ in found}))
    path, value = draw.choice([item for item in found if len(item[0]) == depth])
    seed = draw.random()
    if draw.random() < 0.7:
        return replaced(proof, (position, *path[1:]), changed_value(value, draw, names))
    # The same change to each such step, since one sound leaf can hide what the others gain.
    proof = list(proof)
    for position in positions:
        with suppress(LookupError, TypeError, AttributeError):
            value = proof[position]
            for key in path[1:]:
                value = value[key]
            value = changed_value(value, random.Random(seed), names)
            proof[position] = replaced(proof[position], path[1:], value)
    return proof


def changed_head(certificate, sign, draw, names):
    """A better bound, another claim, or a moved point."""
    bound, point = certificate["bound"] or 0.0, certificate["x"]
    match draw.randrange(6):
        case 0:
            return {"bound": math.nextafter(bound, sign * math.inf)}
        case 1:
            return {"bound": bound + sign * (abs(bound) or 1) * 10 ** draw.uniform(-9, 0)}
        case 2:
            claim = draw.choice(CLAIMS)
            no_point = {"x": None, "objective": None} if claim == "infeasible" else {}
            return {"claim": claim, "bound": bound if claim == "bound" else None, **no_point}
        case 3 | 4 if point:
            path, value = draw.choice([((), point), *places(point)])
            return {"x": replaced(point, path, changed_value(value, draw, names))}
    return {draw.choice(list(certificate)): draw.choice(JUNK)}


class Trial:
    """Mutants of certificates, held against one problem and its oracle."""

    def __init__(self, case):
        self.case, self.sign = case, case.problem.sign
        self.statement = statement_of(case.problem)
        self.names = sorted({*self.statement.steps, *self.statement.rules})

    def yielded(self, proof):
        """The bound on the loss that a proof gives; None if it is refused."""
        with suppress(ProofError, InputError), precise():
            return float_below(follow(Part(self.statement, Clock(SECONDS).stopped), proof))
        return None

    def fault(self, certificate):
        """What is false in a certificate that the verifier accepts."""
        try:
            verdict = check(
                self.case.problem, parse_certificate(json.dumps(certificate).encode()), SECONDS
            )
        except (ProofError, InputError):
            return None
        case, sign = self.case, self.sign
        if verdict.claim == "infeasible" and case.reached < math.inf:
            return f"infeasible, but {sign * float(case.reached)!r} is reached"
        if verdict.claim == "unbounded" and case.least > -math.inf:
            return f"unbounded, but nothing beats {sign * float(case.least)!r}"
        if verdict.bound is not None and sign * verdict.bound > case.reached:
            return f"the bound {verdict.bound!r} passes {sign * float(case.reached)!r}"
        if verdict.objective is not None:
            slack = 1e-6 * max(abs(verdict.objective), 1e-4 * case.problem.scale)
            if sign * verdict.objective + (slack if verdict.misses else slack / 1e3) < case.least:
                return f"the objective {verdict.objective!r} beats {sign * float(case.least)!r}"
        return None

    def with_best_claim(self, certificate, bound):
        claim = {"claim": "bound", "bound": self.sign * bound}
        claim = claim if bound < math.inf else {"claim": "infeasible", "bound": None}
        return certificate | claim | {"x": None, "objective": None}

    def with_its_objective(self, certificate):
        """A moved point with the objective that the verifier finds there."""
        with suppress(ProofError, InputError), precise():
            found = check_point(self.statement, self.sign, certificate["x"])[0]
            return certificate | {"objective": found, "claim": "bound", "bound": None, "proof": []}
        return certificate

    def faults(self, certificate, draw, count):
        """Each fault, with the mutant that shows it."""
        best = self.yielded(certificate["proof"])
        for turn in range(count):
            if turn % 4 == 1:
                head = changed_head(certificate, self.sign, draw, self.names)
                mutants = [certificate | head]
                mutants += [self.with_its_objective(*mutants)] if head.keys() == {"x"} else []
            else:
                proof = certificate["proof"]
                proof = changed_proof(proof, draw, self.names) if turn else proof
                mutants = [certificate | {"proof": proof}]
                if (bound := self.yielded(proof)) is not None and bound > -math.inf:
                    mutants = [self.with_best_claim(certificate, bound)]
                    if best is None or bound >= best:
                        best, certificate = bound, certificate | {"proof": proof}
            yield from ((fault, mutant) for mutant in mutants if (fault := self.fault(mutant)))


def mutated(family, seed, count):
    """``closed`` if no mutant shows a fault, ``stopped`` without a certificate, or the fault."""
    case, other = family.case(seed), family.case(seed + 1)
    if any(getattr(item.problem, "is_geodesic", False) for item in (case, other)):
        return "stopped"
    certificate = certified(case.problem, **{"time_limit": 10, **case.options})[1]
    if certificate is None:
        return "stopped"
    count = min(count, max(5, WORK // len(json.dumps(certificate))))
    for name, problem, mutants in (("", case, count), ("of the next seed, ", other, count // 5)):
        for fault, mutant in Trial(problem).faults(certificate, random.Random(seed), mutants):
            return f"wrong: {name}{fault}: {json.dumps(mutant)[:1000]}"
    return "closed"
