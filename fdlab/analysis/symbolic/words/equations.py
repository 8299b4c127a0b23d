"""Write a table of coefficients as equations, with the unknowns' own names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from fdlab.analysis.symbolic.algebra import tidy
from fdlab.analysis.symbolic.derivatives import CoefficientTable, TableEntry, as_complex, is_analytic, own_table
from fdlab.analysis.symbolic.model import rate_matrix, shown_noise
from fdlab.analysis.symbolic.words.findings import written
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Field


def without(table: CoefficientTable, part: CoefficientTable) -> CoefficientTable:
    return {entry: tidy(value - part[entry]) if entry in part else value for entry, value in table.items()}


@dataclass
class Names:
    """Of the rows and columns of a table."""

    equation: Equation
    # The step's. Where it stores a velocity, that has a name and an equation of its own.
    variables: Sequence[Field] = ()
    # Whether a complex unknown is written as one, which `joined` decides.
    is_joined: bool = False

    @classmethod
    def of_one_wave(cls, equation: Equation) -> "Names":
        return cls(replace(equation, time_orders=(1,)))

    @property
    def _moving(self) -> list[int]:
        return [unknown for unknown, order in enumerate(self.equation.time_orders) if order == 2]

    @property
    def _stores_velocity(self) -> bool:
        return any(variable.is_velocity for variable in self.variables)

    @property
    def rows(self) -> list[int]:
        count = self.equation.count
        rows = [row for row in range(count + len(self._moving)) if self._stores_velocity or row not in self._moving]
        return [row for row in rows if not (self.is_joined and row % 2)]

    def _stem(self, place: int) -> tuple[str, str]:
        """A name, and any derivative in time that it carries."""
        equation = self.equation
        if place >= equation.count:
            name = self._stem(self._moving[place - equation.count])[0]
            return (f"{name}dot", "") if self._stores_velocity else (name, "t")
        if not equation.is_complex:
            return equation.names[place], ""
        return equation.names[place // 2] + ("" if self.is_joined else ("re", "im")[place % 2]), ""

    def name(self, place: int, counts: tuple[int, int] = (0, 0), in_time: str = "") -> str:
        stem, carried = self._stem(place)
        letters = carried + in_time + "x" * counts[0] + "y" * counts[1]
        return f"{stem}_{letters}" if letters else stem

    @property
    def legend(self) -> str:
        first, notes = self.equation.names[0], []
        if self.equation.is_complex and not self.is_joined:
            notes.append(f"{first}re and {first}im are the real and the imaginary part.")
        if self._stores_velocity:
            notes.append(f"{self.name(self.equation.count)} is the velocity, which the step stores.")
        return " ".join(notes)

    def key(self, entry: TableEntry) -> str:
        """For the summary: '3' on a line, 'xxy' or 'txx' for other derivatives, and 'p: v_xxx' in a system."""
        name = self.name(entry.column, entry.counts)
        if len(self.rows) > 1:
            return f"{self._stem(entry.row)[0]}: {name}"
        is_plain = self.equation.dimensions == 1 and entry.column == 0
        return str(entry.counts[0]) if is_plain or "_" not in name else name.rpartition("_")[2]

    def joined(self, table: CoefficientTable) -> CoefficientTable:
        """With complex coefficients, where the real and the imaginary parts allow it."""
        self.is_joined = self.equation.is_complex and is_analytic(table)
        return as_complex(table) if self.is_joined else table

    def transport(self, table: CoefficientTable) -> CoefficientTable:
        """The terms that stand on the left, as in u_t + a u_x."""
        if self.equation.time_order == 2:
            return {}
        return {entry: value for entry, value in table.items() if sum(entry.counts) == 1}

    def in_order(self, table: CoefficientTable) -> list[tuple[TableEntry, Any]]:
        return sorted(table.items(), key=lambda item: (item[0].row, sum(item[0].counts), item[0].counts[1], item[0]))

    def _side(self, table: CoefficientTable, row: int, sign: int = 1) -> dict[str, Any]:
        terms = (item for item in self.in_order(table) if item[0].row == row)
        return {self.name(entry.column, entry.counts): value if sign > 0 else -value for entry, value in terms}

    def equations(self, table: CoefficientTable, moved: CoefficientTable | None = None) -> list[tuple[Any, Any]]:
        """`moved` is the part of the table that goes on the left."""
        right = without(table, moved or {})
        sides = []
        for row in self.rows:
            left = {self.name(row, in_time="t"): sympy.Integer(1)} | self._side(moved or {}, row, -1)
            terms = self._side(right, row)
            # As in u_tt = u_xx − u, the terms that define the waves come first.
            first = [self.name(0, counts) for counts in ((2, 0), (0, 2))] if self._stem(row)[1] else []
            sides.append((left, {name: terms[name] for name in first if name in terms} | terms))
        return sides

    def errors(self, table: CoefficientTable) -> list[tuple[Any, Any]]:
        if len(self.rows) == 1:
            return [("tau", self._side(table, self.rows[0]))]
        return [(f"tau_{self._stem(row)[0]}", self._side(table, row)) for row in self.rows]


def own_equations(equation: Equation) -> list[tuple[Any, Any]]:
    """A linear equation with constant coefficients, as formulas."""
    names, rates = Names(equation), rate_matrix(equation)
    noise = shown_noise(rates)
    table = {entry: tidy(value, noise) for entry, value in names.joined(own_table(rates, names.rows)).items()}
    return names.equations(table, names.transport(table))


def equation_text(equation: Equation) -> str:
    """As --pde takes it."""
    texts = (written(formula)["text"] for formula in own_equations(equation))
    return "; ".join(texts).replace("**", "^").replace("I*", "i*")
