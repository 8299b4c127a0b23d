"""A linear equation as a table of coefficients, from an expansion's terms or from the equation itself."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import sympy

from fdlab.analysis.accuracy.modified_equation import ErrorExpansion, ErrorTerm
from fdlab.analysis.symbolic.algebra import WAVENUMBERS


class TableEntry(NamedTuple):
    """In the equation for q[row], a derivative of q[column]. q holds the unknowns, and then any velocities."""

    row: int
    column: int
    counts: tuple[int, int]


CoefficientTable: TypeAlias = dict[TableEntry, Any]


def table_of(expansion: ErrorExpansion, terms: Iterable[ErrorTerm]) -> CoefficientTable:
    groups = defaultdict(list)
    for term in terms:
        groups[TableEntry(term.row, term.column, term.counts)].append(term)
    return {entry: expansion.coefficient(group) for entry, group in groups.items()}


def own_table(rates: Any, rows: Iterable[int]) -> CoefficientTable:
    return {
        TableEntry(row, column, counts): coefficient
        for row in rows
        for column in range(rates.cols)
        for counts, coefficient in sympy.Poly(rates[row, column], *WAVENUMBERS).terms()
        if coefficient != 0
    }


def added(first: CoefficientTable, second: CoefficientTable) -> CoefficientTable:
    return {entry: first.get(entry, 0) + second.get(entry, sympy.Integer(0)) for entry in first | second}


def is_analytic(table: CoefficientTable) -> bool:
    """Whether it treats each pair of a real and an imaginary part as one complex number."""

    def partner(entry: TableEntry) -> Any:
        sign = 1 if entry.row % 2 == entry.column % 2 else -1
        return sign * table.get(TableEntry(entry.row ^ 1, entry.column ^ 1, entry.counts), 0)

    return all(sympy.expand(coefficient - partner(entry)) == 0 for entry, coefficient in table.items())


def as_complex(table: CoefficientTable) -> CoefficientTable:
    """Under the rows and columns of the real parts."""
    parts = [{entry._replace(row=entry.row - k): c for entry, c in table.items() if entry.row % 2 == k} for k in (0, 1)]
    joined = added(parts[0], {entry: sympy.I * coefficient for entry, coefficient in parts[1].items()})
    return {entry: coefficient for entry, coefficient in joined.items() if entry.column % 2 == 0}
