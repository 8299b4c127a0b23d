"""The `initial` section, and values that come one for each variable."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.request import FILE_OPTIONS, FileRequest
from fdlab.experiment.sections.fields import per_axis, read_number, read_text
from fdlab.expressions.complex_parts import split_parts
from fdlab.expressions.notation.reading import read_expression
from fdlab.expressions.tree import ZERO, Node, number, where
from fdlab.problems.data import Data
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid
from fdlab.problems.presets import PRESETS, preset_expression, presets_for
from fdlab.problems.problem import Direction
from fdlab.problems.symbols import AXES, X
from fdlab.schemes.typed.formula import Language

PerVariable = TypeVar("PerVariable")
# Reads a data file as one tree for each of the named variables.
FileReader = Callable[[FileRequest], tuple[Node, ...]]
VARIABLE_ALIASES = {"ρ": "rho", "density": "rho", "pressure": "p", "depth": "h", "velocity": "u"}
_DIRECTIONS: tuple[Direction, ...] = ("rightward", "leftward")
_JUMP_KEYS = ("left", "right", "at")
# The keys that each say what the data are, where others only adjust them.
DEFINING_KEYS = ("preset", "file", "u", "left")
KEYS = (*DEFINING_KEYS, "right", "at", "velocity")


def per_variable(value: Any, variables: Sequence[str], read: Callable[[Any], PerVariable]) -> tuple[PerVariable, ...]:
    """From a mapping by name, a list in order, or for a scalar equation a bare value."""
    if isinstance(value, dict):
        aliases = {alias: name for alias, name in VARIABLE_ALIASES.items() if name in variables}
        by_name = {names.choose(key, variables, "variable", aliases): item for key, item in value.items()}
        value = [by_name[name] for name in variables if name in by_name] if len(by_name) == len(value) else []
    items = value if isinstance(value, list) else [value]
    if len(items) != len(variables):
        example = ", ".join(f"{name}: ..." for name in variables)
        wanted = f"one value for each variable, as in {{{example}}}" if len(variables) > 1 else "one value"
        raise InputError(f"give {wanted}.")
    return tuple(map(read, items))


def as_data(trees: Sequence[Node], language: Language, magnitude: float = 0.0) -> Data:
    """From one tree for each unknown. A complex one becomes two."""
    if language.is_complex:
        trees = [part for tree in trees for part in split_parts(tree)]
    return Data(tuple(trees), magnitude)


def variable_names(value: Any, count: int) -> tuple[str, ...] | None:
    """The names that initial data give to a linear system's variables: as written, or by their numbers."""
    if isinstance(value, dict) and "left" in value:
        value = value["left"]
    if not isinstance(value, dict) or len(value) != count or not all(key.isidentifier() for key in value):
        return None
    numbered = {key: re.fullmatch(r"\D+(\d+)", key) for key in map(str, value)}
    if all(numbered.values()):
        return tuple(sorted(numbered, key=lambda key: int(re.sub(r"\D", "", key))))
    return tuple(numbered)


@dataclass(frozen=True)
class InitialReader:
    grid: Grid
    language: Language
    read_file: FileReader

    def data(self, value: Any, variables: Sequence[str]) -> Data:
        return as_data(self._trees(value, variables), self.language, self.grid.magnitude)

    def data_and_velocity(self, value: Any, equation: Equation) -> tuple[Data, Data | Direction | None]:
        variables = equation.names
        if equation.time_order == 1 or not isinstance(value, dict) or "velocity" not in value:
            return self.data(value, variables), None
        if len(value) == 1:
            raise InputError("the displacement is missing. Write {u: ..., velocity: ...}, with no dash between them.")
        velocity = value["velocity"]
        displacement = self.data({key: item for key, item in value.items() if key != "velocity"}, variables)
        is_word = isinstance(velocity, str) and velocity not in self.language.values
        if is_word and velocity.lower().startswith(("left", "righ")):
            chosen = names.choose(velocity, _DIRECTIONS, "direction")
            speed = equation.speeds[0]
            if equation.dimensions == 2 or speed is None or speed is ZERO or not equation.has_linear_flux:
                raise InputError(f"'{chosen}' needs a line and one wave speed. Give the velocity as an expression.")
            return displacement, _DIRECTIONS[chosen == "leftward"]
        if len(variables) > 1 and isinstance(velocity, dict):
            # An unknown of first order in time has no velocity to give.
            orders = zip(equation.variables, equation.time_orders, strict=True)
            velocity = {name: "0" for name, order in orders if order == 1 and name in variables} | velocity
        elif len(variables) > 1 and isinstance(velocity, str):
            velocity = [velocity] * len(variables)
        return displacement, self.data(velocity, variables)

    def _trees(self, value: Any, variables: Sequence[str]) -> tuple[Node, ...]:
        keys = value.keys() if isinstance(value, dict) else ()
        if "velocity" in keys and len(variables) == 1:
            raise InputError(
                "only the wave equation, or another in u_tt, takes a velocity. For transport, set pde.speed."
            )
        if "file" in keys:
            return self._file(value, variables)
        if "preset" in keys and len(variables) == 1:
            return (self._preset(value),)
        if "left" in keys or "right" in keys:
            return self._jump(value, variables)
        if len(variables) == 1 and isinstance(value, dict):
            self._only(value, (*dict.fromkeys((*variables, "u")),))
            value = list(value.values())
        elif len(variables) == 1:
            return (self._profile(read_text(value)),)
        items = per_variable(value, variables, lambda item: item)
        return tuple(self._trees(item, (name,))[0] for name, item in zip(variables, items, strict=True))

    def _file(self, value: dict[str, Any], variables: Sequence[str]) -> tuple[Node, ...]:
        self._only(value, ("file", *FILE_OPTIONS))
        rows, points, take = (read_text(value[key]) if key in value else None for key in FILE_OPTIONS)
        rows = rows and names.choose(rows, AXES, "axis")
        points = points and names.choose(points, ("nodes", "centers"), "kind of points")
        if take and len(variables) > 1:
            raise InputError(f"'take' is for one variable, as in {{{variables[0]}: {{file: ..., take: ...}}, ...}}.")
        path = read_text(value["file"])
        return self.read_file(FileRequest(path, self.grid, variables, self.language.is_complex, rows, points, take))

    def _only(self, value: dict[str, Any], allowed: Sequence[str]) -> None:
        for key in value:
            if key not in allowed:
                advice = (
                    "Remove one of them."
                    if key in KEYS
                    else names.suggest(key, KEYS if allowed[-1] == "u" else allowed)
                )
                raise InputError(
                    f"'{key}' does not go with '{allowed[0]}'. {advice}"
                    if key in KEYS
                    else f"no key '{key}' here. {advice}"
                )

    def _profile(self, text: str) -> Node:
        is_word = re.fullmatch(r"[^\W\d]{3}[^\W\d]*([\s\-–—][^\W\d]{3,})?", text) and text not in self.language.values
        if names.find(text, PRESETS):
            return self._preset({"preset": text})
        try:
            return read_expression(text, self.language.in_space())
        except InputError:
            if text.lower().endswith((".csv", ".npz", ".npy")):
                raise InputError(f"to read a file, write {{file: {text}}}.") from None
            if preset := names.find(text.partition("(")[0], PRESETS.keys() - {"sine"}):
                example = f"{{preset: {preset}, {next(iter(PRESETS[preset].defaults))}: 1}}"
                raise InputError(f"a preset takes named parameters, as in {example}.") from None
            if is_word:
                names.choose(text, PRESETS, "preset")
            raise

    def _preset(self, value: dict[str, Any]) -> Node:
        name, presets = names.choose(read_text(value["preset"]), PRESETS, "preset"), presets_for(self.grid.dimensions)
        if name not in presets:
            shape = "line" if self.grid.dimensions == 1 else "rectangle"
            raise InputError(
                f"'{name}' is not for a {shape}. Choose from: {', '.join(presets)}; or type an expression."
            )
        given = {}
        for key, item in value.items():
            if key != "preset":
                known = names.choose(key, presets[name].defaults, f"parameter of '{name}' called")
                item = dict(zip("xy", item, strict=True)) if isinstance(item, list) and len(item) == 2 else item
                given[known] = per_axis(
                    item, self.grid.dimensions, lambda each: read_number(each, self.language.values)
                )
        for size in ("width", "radius"):
            if min(given.get(size, [1])) <= 0:
                raise InputError(f"the {size} is not positive. Give a {size} above 0.")
        return preset_expression(name, given, self.grid)

    def _jump(self, value: dict[str, Any], variables: Sequence[str]) -> tuple[Node, ...]:
        self._only(value, _JUMP_KEYS)
        if "left" not in value or "right" not in value:
            raise InputError("a jump needs both sides. Write {left: ..., right: ..., at: ...}.")
        axis = self.grid.axes[0]
        at = read_number(value["at"], self.language.values) if "at" in value else sum(axis.ends) / 2
        if not axis.start <= at <= axis.stop:
            raise InputError(f"the jump at {at:g} is outside the domain. Move it inside.")
        sides = (
            per_variable(value[side], variables, lambda item: self._profile(read_text(item)))
            for side in ("left", "right")
        )
        return tuple(where(number(at) >= X, left, right) for left, right in zip(*sides, strict=True))
