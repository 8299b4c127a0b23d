"""The `initial` section, and values that come one for each variable."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import Parameters, expression_in, read_number, read_text
from fdlab.expressions.tree import Node, number, where
from fdlab.problems.data import Data
from fdlab.problems.grid import Grid
from fdlab.problems.presets import PRESETS, preset_expression
from fdlab.problems.problem import Direction
from fdlab.problems.symbols import X

Item = TypeVar("Item")
# Reads a data file as one tree for each of the named variables.
FileReader = Callable[[str, Grid, Sequence[str]], tuple[Node, ...]]
VARIABLE_ALIASES = {"ρ": "rho", "density": "rho", "pressure": "p", "depth": "h", "velocity": "u"}
_DIRECTIONS: tuple[Direction, ...] = ("rightward", "leftward")
_JUMP_KEYS = ("left", "right", "at")
# The keys that each say what the data are, where others only adjust them.
DEFINING_KEYS = ("preset", "file", "u", "left")
KEYS = (*DEFINING_KEYS, "right", "at", "velocity")


def per_variable(value: Any, variables: Sequence[str], read: Callable[[Any], Item]) -> tuple[Item, ...]:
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
    parameters: Parameters
    read_file: FileReader

    def data(self, value: Any, variables: Sequence[str]) -> Data:
        return Data(self._trees(value, variables), self.grid.magnitude)

    def wave_data(self, value: Any) -> tuple[Data, Data | Direction | None]:
        if not isinstance(value, dict) or "velocity" not in value:
            return self.data(value, ("u",)), None
        if len(value) == 1:
            raise InputError("the displacement is missing. Write {u: ..., velocity: ...}, with no dash between them.")
        velocity = value["velocity"]
        displacement = self.data({key: item for key, item in value.items() if key != "velocity"}, ("u",))
        if (
            isinstance(velocity, str)
            and velocity.lower().startswith(("left", "righ"))
            and velocity not in self.parameters
        ):
            chosen = names.choose(velocity, _DIRECTIONS, "direction")
            return displacement, _DIRECTIONS[chosen == "leftward"]
        return displacement, self.data(velocity, ("u",))

    def _trees(self, value: Any, variables: Sequence[str]) -> tuple[Node, ...]:
        keys = value.keys() if isinstance(value, dict) else ()
        if "velocity" in keys and len(variables) == 1:
            raise InputError("only the wave equation takes a velocity. For transport, set pde.speed.")
        if "file" in keys:
            self._only(value, ("file",))
            return self.read_file(read_text(value["file"]), self.grid, variables)
        if "preset" in keys and len(variables) == 1:
            return (self._preset(value),)
        if "left" in keys or "right" in keys:
            return self._jump(value, variables)
        if len(variables) == 1 and isinstance(value, dict):
            self._only(value, ("u",))
        if len(variables) == 1 and not isinstance(value, dict):
            return (self._profile(read_text(value)),)
        return per_variable(value, variables, lambda item: self._trees(item, ("u",))[0])

    def _only(self, value: dict[str, Any], allowed: Sequence[str]) -> None:
        for key in value:
            if key not in allowed:
                advice = (
                    "Remove one of them." if key in KEYS else names.suggest(key, KEYS if allowed == ("u",) else allowed)
                )
                raise InputError(
                    f"'{key}' does not go with '{allowed[0]}'. {advice}"
                    if key in KEYS
                    else f"no key '{key}' here. {advice}"
                )

    def _profile(self, text: str) -> Node:
        is_word = re.fullmatch(r"[^\W\d]{3}[^\W\d]*([\s\-–—][^\W\d]{3,})?", text) and text not in self.parameters
        if names.find(text, PRESETS):
            return self._preset({"preset": text})
        try:
            return expression_in("x")(text, self.parameters)
        except InputError:
            if text.lower().endswith(".csv"):
                raise InputError(f"to read a file, write {{file: {text}}}.") from None
            if preset := names.find(text.partition("(")[0], PRESETS.keys() - {"sine"}):
                example = f"{{preset: {preset}, {next(iter(PRESETS[preset].defaults))}: 1}}"
                raise InputError(f"a preset takes named parameters, as in {example}.") from None
            if is_word:
                names.choose(text, PRESETS, "preset")
            raise

    def _preset(self, value: dict[str, Any]) -> Node:
        name = names.choose(read_text(value["preset"]), PRESETS, "preset")
        given = {
            names.choose(key, PRESETS[name].defaults, f"parameter of '{name}' called"): read_number(
                item, self.parameters
            )
            for key, item in value.items()
            if key != "preset"
        }
        if given.get("width", 1) <= 0:
            raise InputError("the width is not positive. Give a width above 0.")
        return preset_expression(name, given, *self.grid.ends)

    def _jump(self, value: dict[str, Any], variables: Sequence[str]) -> tuple[Node, ...]:
        self._only(value, _JUMP_KEYS)
        if "left" not in value or "right" not in value:
            raise InputError("a jump needs both sides. Write {left: ..., right: ..., at: ...}.")
        at = read_number(value["at"], self.parameters) if "at" in value else sum(self.grid.ends) / 2
        if not self.grid.start <= at <= self.grid.stop:
            raise InputError(f"the jump at {at:g} is outside the domain. Move it inside.")
        sides = (
            per_variable(value[side], variables, lambda item: self._profile(read_text(item)))
            for side in ("left", "right")
        )
        return tuple(where(number(at) >= X, left, right) for left, right in zip(*sides, strict=True))
