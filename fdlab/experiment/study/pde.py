"""Read --pde: the name of a textbook equation, or a typed one whose letters stay symbols."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fdlab import names
from fdlab.analysis.symbolic.algebra import parameter
from fdlab.analysis.symbolic.model import STANDARD
from fdlab.errors import InputError
from fdlab.experiment.study.request import Request
from fdlab.expressions.notation.reading import outline_equations
from fdlab.expressions.notation.record import muted_readings
from fdlab.expressions.tokens import tokenize
from fdlab.problems.equation import Equation
from fdlab.problems.typed_equation import jet_vocabulary, read_equation, unknown_names


class TypedPde(NamedTuple):
    """--pde, as typed."""

    text: str
    unknowns: tuple[str, ...]
    free_parameters: tuple[str, ...]

    @classmethod
    def outline(cls, text: str) -> "TypedPde":
        unknowns = unknown_names([text], {})
        vocabulary = jet_vocabulary(unknowns, {}, 2, is_complex=True)
        tokens = [token for each in outline_equations([text], {}) for token in tokenize(each)]
        called = {token.text for token, after in pairwise(tokens) if after.text == "("}
        known = (*unknowns, *vocabulary.symbols, "i", "pi", "e", "dt", "dx", "dy")
        found = (token.text for token in tokens if token.kind == "name" and token.text not in called)
        free_parameters = (name for name in found if name not in known and name.rpartition("_")[0] not in known)
        return cls(text, unknowns, tuple(dict.fromkeys(free_parameters)))

    def values(self, given: Mapping[str, float]) -> dict[str, float]:
        """A system's letters cannot stay symbols, since its speeds are not formulas."""
        is_system = len(self.unknowns) > 1
        return {name: given.get(name, 1.0) for name in self.free_parameters if is_system or name in given}

    def equation(self, given: Mapping[str, float], dimensions: int) -> Equation:
        parameters = {name: parameter(name) for name in self.free_parameters} | self.values(given)
        # ∇² fits a line as well, so only a y asks for a plane.
        try:
            with muted_readings():
                read_equation([self.text], parameters, dimensions)
        except InputError:
            dimensions = 2
        return read_equation([self.text], parameters, dimensions)


def _is_name(pde: str) -> bool:
    return names.fold(pde).isalpha() and not set(pde) & set("=+*/\\")


def typed_pde(request: Request) -> TypedPde | None:
    return TypedPde.outline(request.pde) if request.pde and not _is_name(request.pde) else None


def wanted_equation(request: Request, dimensions: int) -> str | Equation | None:
    """A textbook equation's name, or a typed equation. It is for a plane if the scheme is, or if it has y."""
    if request.pde is None:
        return None
    try:
        if pde := typed_pde(request):
            return pde.equation(request.values, dimensions)
    except InputError as error:
        raise InputError(replace(fault, place="--pde") for fault in error.faults) from None
    if name := names.find(request.pde, STANDARD):
        return name
    remedy = f"{names.suggest(request.pde, STANDARD)} Or type the equation, as in 'u_t + u*u_x = 0'."
    raise InputError(f"no --pde '{names.shorten(request.pde)}'. {remedy}")
