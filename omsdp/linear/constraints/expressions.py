"""Reads a constraint's text, in which vectors combine element by element."""

from collections import ChainMap
from collections.abc import Mapping
from functools import partial, reduce

import numpy as np
from scipy import sparse

from omsdp.algebra.constants import Constants
from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.expression import Expression, Name, Power, Product, Sum, names_in
from omsdp.algebra.parser import parse_constraint
from omsdp.core.arrays import LARGEST_NUMBER, Floats
from omsdp.core.errors import InputError, shorten
from omsdp.core.labels import Labels
from omsdp.linear.constraints.forms import Form, Magnitudes, Part, Uses
from omsdp.linear.constraints.written import Piecewise
from omsdp.linear.model.polyhedron import Rows

FUNCTIONS = ("sum", "mean", "abs", "count")
VECTORS = ("x", "outcomes")
_CALL = "`"
"""Starts the name that stands for a call. No name of the user's can hold it."""


class _NotLinear(Exception):
    pass


class ExpressionReader:
    """Equal calls in several constraints are read once, and so share their helper variables.

    ``least_sizes`` is ``at_least_if_used``. A variable named ``x`` or ``outcomes`` is meant by
    that name only outside ``sum``, ``mean`` and ``count``.
    """

    def __init__(
        self,
        variables: Labels,
        outcomes: Form,
        numbers: Constants,
        vectors: Mapping[str, Floats],
        least_sizes: Floats,
    ) -> None:
        self.variables, self.outcomes, self.numbers = variables, outcomes, numbers
        self._least_sizes, self._dimension = least_sizes, len(variables)
        identity = sparse.eye_array(self._dimension, format="csr")
        self._vectors = {"x": Form(identity, np.zeros(self._dimension)), "outcomes": outcomes}
        self._vectors |= {name: self._numbers(values) for name, values in vectors.items()}
        self._calls: dict[str, tuple[str, Expression]] = {}
        self._call_names: dict[tuple[str, Expression], str] = {}
        self._forms: dict[tuple[str, bool], Form] = {}

    def read(self, text: str) -> Rows | Piecewise:
        names = ChainMap(dict.fromkeys(self._vectors, 0), self.variables)  # type: ignore[arg-type]
        functions = {function: partial(self._name_call, function) for function in FUNCTIONS}
        parsed = parse_constraint(text, names, self.numbers, functions)
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                form = self._form(parsed.slack, False)
        except _NotLinear:
            raise InputError(f"{shorten(parsed.text)} is not linear") from None
        if not form.largest <= LARGEST_NUMBER:
            raise InputError(f"a coefficient's size is limited to {LARGEST_NUMBER:g}")
        matrix = _tidied(form.matrix)
        parts = {part: _tidied(w) for part, w in form.parts.items() if w.count_nonzero()}
        if not parts:
            highs = -form.constants if parsed.is_equality else np.full(len(form), np.inf)
            return Rows(parsed.text, matrix, -form.constants, highs)
        for part, weights in parts.items():
            from_below = weights.indices[(weights.data > 0) | parsed.is_equality]
            self._check_side(parsed.text, part, from_below)
        return Piecewise(parsed.text, Form(matrix, form.constants, parts), parsed.is_equality)

    def _check_side(self, text: str, part: Part, from_below: np.ndarray) -> None:
        """A helper variable can be held above an absolute value or a count, but not below it."""
        if isinstance(part, Magnitudes):
            if from_below.size:
                raise InputError(
                    f"in {shorten(text)}, abs can only be on the smaller side of an inequality, as "
                    "in sum(abs(x)) <= 1: elsewhere the region falls apart by sign. If the sign is "
                    "known, leave abs out; for a variable that is 0 or else not small, give "
                    "`at_least_if_used`"
                )
        elif (
            part.centres[from_below].any() or not self._least_sizes[part.columns[from_below]].all()
        ):
            raise InputError(
                f"in {shorten(text)}, count is limited from below, which a tiny amount of any "
                "variable would meet. Give `at_least_if_used`, the least size that counts, for "
                "each variable in count(x); or write count(x) <= k"
            )

    def _name_call(self, function: str, argument: Expression) -> Expression:
        name = self._call_names.setdefault((function, argument), f"{_CALL}{len(self._calls)}")
        self._calls[name] = function, argument
        return Name(name)

    def _is_variable(self, name: str, inside: bool) -> bool:
        if name in VECTORS:
            return not inside and name in self.variables
        return name not in self._vectors and name not in self._calls

    def _form(self, node: Expression, inside: bool) -> Form:
        """``inside`` says whether the node is within a function of a whole vector."""

        def is_plain(part: Expression) -> bool:
            return all(self._is_variable(name, inside) for name in names_in(part))

        if is_plain(node):
            return self._plain(node)
        match node:
            case Sum(terms):
                plain = tuple(filter(is_plain, terms))
                rest = [
                    *(term for term in terms if not is_plain(term)),
                    *[Sum(plain)] * bool(plain),
                ]
                return reduce(Form.plus, (self._form(term, inside) for term in rest))
            case Product(factors):
                forms = [self._form(factor, inside) for factor in factors]
                varying, *others = sorted(forms, key=lambda form: form.is_constant)
                return reduce(Form.times, map(_constants, others), varying)
            case Power(base, exponent):
                values = _constants(self._form(base, inside))
                if exponent < 0 and not values.all():
                    raise InputError("division by zero: a vector has an element that is 0")
                if exponent.denominator > 1 and values.min() < 0:
                    raise InputError("a fractional power of a negative number")
                return self._numbers(values ** float(exponent))
        assert isinstance(node, Name)
        if node.text in self._vectors:
            return self._vectors[node.text]
        if (key := (node.text, inside)) not in self._forms:
            self._forms[key] = self._call(*self._calls[node.text], inside)
        return self._forms[key]

    def _plain(self, node: Expression) -> Form:
        """Numbers and single variables are multiplied out exactly, and rounded once."""
        polynomial = to_polynomial(node, self.variables)
        if polynomial.degree > 1:
            raise _NotLinear
        if any(abs(value) > LARGEST_NUMBER for value in polynomial.terms.values()):
            raise InputError(f"a coefficient's size is limited to {LARGEST_NUMBER:g}")
        columns = sorted(polynomial.variables)
        entries = [float(polynomial.terms[(column,)]) for column in columns]
        shape = (1, self._dimension)
        row = sparse.csr_array((entries, columns, [0, len(columns)]), shape, np.float64)
        return Form(row, np.array([float(polynomial.constant_term)]))

    def _call(self, function: str, argument: Expression, inside: bool) -> Form:
        form = self._form(argument, inside or function != "abs")
        if function in ("sum", "mean"):
            return form.total(len(form) if function == "mean" else 1)
        if form.parts:
            raise InputError(f"{function} takes a linear expression, with no abs or count in it")
        if not form.largest <= LARGEST_NUMBER:
            raise InputError(f"a coefficient's size is limited to {LARGEST_NUMBER:g}")
        if function == "count":
            return self._count(_tidied(form.matrix), form.constants)
        if form.is_constant:
            return self._numbers(abs(form.constants))
        part = Magnitudes(_tidied(form.matrix), form.constants)
        return Form.of_part(part, sparse.eye_array(len(form), format="csr"), self._dimension)

    def _count(self, matrix: sparse.csr_array, constants: Floats) -> Form:
        terms = np.diff(matrix.indptr)
        if terms.max() > 1:
            raise InputError(
                "count takes one variable in each element, as in count(x) or count(x - held): "
                "whether a sum is exactly 0 depends on rounding"
            )
        part = Uses(matrix.indices.astype(np.int64), -constants[terms == 1] / matrix.data + 0.0)
        fixed = self._numbers(np.array([np.count_nonzero(constants[terms == 0])], np.float64))
        ones = sparse.csr_array(np.ones((1, matrix.nnz)))
        return fixed.plus(Form.of_part(part, ones, self._dimension)) if matrix.nnz else fixed

    def _numbers(self, values: Floats) -> Form:
        return Form.of_numbers(values, self._dimension)


def _constants(form: Form) -> Floats:
    if not form.is_constant:
        raise _NotLinear
    return form.constants


def _tidied(table: np.ndarray | sparse.csr_array) -> sparse.csr_array:
    matrix = sparse.csr_array(table, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
