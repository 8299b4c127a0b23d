"""The `boundary` section."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import WithJsonSchema

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    PER_VARIABLE,
    SCALAR,
    Parameters,
    Section,
    choice,
    examples,
    expression_in,
    read_text,
    reader,
)
from fdlab.experiment.sections.initial import per_variable
from fdlab.expressions.tree import Node, substitute
from fdlab.problems.boundaries import End
from fdlab.problems.data import Data
from fdlab.problems.symbols import X
from fdlab.schemes.formula import read_update

_BARE_ENDS = ("outflow", "wall")
_CLOSURES = ("default", "hold")
_FORMS = "Write outflow, wall, {dirichlet: VALUE}, {neumann: VALUE} or {update: FORMULA}."
_in_time = expression_in("t", "x")


def read_nested_expressions(value: Any, parameters: Parameters) -> Any:
    """Expressions in x and t, in whatever list or mapping they came."""
    if isinstance(value, dict):
        return {key: _in_time(item, parameters) for key, item in value.items()}
    return [_in_time(item, parameters) for item in value] if isinstance(value, list) else _in_time(value, parameters)


def _read_dirichlet(value: Any, parameters: Parameters) -> Any:
    is_exact = isinstance(value, str) and names.fold(value) == "exact"
    return "exact" if is_exact else read_nested_expressions(value, parameters)


class EndSection(Section):
    kind: Annotated[str, choice("kind of end", _BARE_ENDS), examples(_BARE_ENDS)] | None = None
    """`outflow` or `wall`, usually written bare: `right: outflow`."""
    dirichlet: Annotated[Any, reader(_read_dirichlet), PER_VARIABLE] | None = None
    """The value of u, as an expression in t, or `exact`. A system takes one for each variable."""
    neumann: Annotated[Node, reader(_in_time), SCALAR] | None = None
    """The value of u_x, as an expression in t."""
    update: (
        Annotated[
            tuple[Node, Node],
            reader(lambda value, known: read_update(read_text(value), known)),
            WithJsonSchema({"type": "string"}),
        ]
        | None
    ) = None
    """A formula for the end point, which is j."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        if isinstance(value, dict):
            if len(value) != 1:
                raise InputError(f"an end takes one condition. {_FORMS}")
            return value
        text = read_text(value)
        if names.fold(text) == "periodic":
            raise InputError("a domain is periodic as a whole. Write 'boundary: periodic'.")
        if names.fold(text) in (*cls.model_fields, "exact") or not text.replace("_", "").isalpha():
            raise InputError(f"'{names.shorten(text)}' is not a whole condition. {_FORMS}")
        return {"kind": value}

    def end(self, variables: Sequence[str], x: float) -> End:
        def data(value: Any) -> Data:
            return Data(per_variable(value, variables, lambda tree: substitute(tree, {X: x})))

        if self.update:
            return End("update", formula=self.update)
        if self.neumann:
            if len(variables) > 1:
                raise InputError("a system takes no Neumann end. Use outflow, wall or dirichlet.")
            return End("neumann", data(self.neumann))
        if self.dirichlet is not None:
            return End("exact") if self.dirichlet == "exact" else End("dirichlet", data(self.dirichlet))
        return End("wall" if self.kind == "wall" else "outflow")


class Boundary(Section):
    left: EndSection | None = None
    """The condition at the left end; an outflow if only the other is given."""
    right: EndSection | None = None
    """The same for the right end."""
    closure: Annotated[str, choice("closure", _CLOSURES), examples(_CLOSURES)] = "default"
    """`hold` gives the Dirichlet value to every point where the stencil does not fit."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        kind = names.find(read_text(value), ("periodic", *_BARE_ENDS))
        if kind is None:
            advice = names.suggest(value, ("periodic", *_BARE_ENDS))
            raise InputError(
                f"no boundary '{names.shorten(value)}'. {advice} For values, "
                f"write {{left: {{dirichlet: 0}}, right: ...}}."
            )
        return {} if kind == "periodic" else {"left": value, "right": value}

    @property
    def is_periodic(self) -> bool:
        return self.left is None and self.right is None
