"""What is asked of a study besides its scheme: the equation, the numbers to look at, and the values of letters."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fdlab.errors import InputError
from fdlab.experiment.sections.fields import read_number
from fdlab.expressions.tokens import plain_name


@dataclass(frozen=True)
class Request:
    """The flags that apply to every scheme."""

    pde: str | None = None
    courants: Sequence[float] = ()
    diffusion_number: float | None = None
    # From --set.
    values: Mapping[str, float] = field(default_factory=dict)
    # Whether `courants` may be diffusion numbers too.
    is_for_any_ratio: bool = False

    @classmethod
    def checked(
        cls, pde: str | None, courants: Sequence[float], diffusion_number: float | None, values: Mapping[str, float]
    ) -> "Request":
        for flag, numbers in (("--cfl", courants), ("--diffusion-number", [diffusion_number or 0])):
            if not all(number == 0 or 1e-9 <= abs(number) <= 1e6 for number in numbers):
                raise InputError(
                    "this is outside the range that is analysed. Give a size from 1e-9 to 1e6.", place=flag
                )
        if 0 in courants:
            if len(courants) > 1 or not diffusion_number:
                raise InputError(
                    "nothing moves at CFL 0. Write 0.9 with a decimal point; for diffusion alone, use --pde heat.",
                    place="--cfl",
                )
            courants, pde = [], pde if pde and "=" in pde else "heat"
        if (diffusion_number or 0) < 0:
            raise InputError("give one number, 0 or more, with a decimal point.", place="--diffusion-number")
        return cls(pde, courants, diffusion_number, values)

    @classmethod
    def of_python(
        cls,
        pde: str | Sequence[str] | None,
        cfl: float | None,
        diffusion_number: float | None,
        parameters: Mapping[str, float],
    ) -> "Request":
        """From the arguments of `fdlab.stability`, whose `cfl` stands for whichever ratio limits the step."""
        request = cls.checked(
            None if pde is None else value_as_text(pde, "pde"),
            [] if cfl is None else [number_at("cfl", cfl)],
            None if diffusion_number is None else number_at("diffusion_number", diffusion_number),
            {plain_name(str(name)): number_at("parameters", value) for name, value in parameters.items()},
        )
        return replace(request, is_for_any_ratio=True)


def value_as_text(value: Any, place: str) -> str:
    if isinstance(value, Mapping) and place == "scheme":
        return json.dumps(dict(value), ensure_ascii=False, default=lambda item: getattr(item, "tolist", item.__str__)())
    parts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(part, str) for part in parts):
        raise InputError("give a name, a formula, or a list of equations, as text.", place=place)
    return "; ".join(parts)


def number_at(place: str, value: Any) -> float:
    try:
        return read_number(str(value), {})
    except InputError as error:
        raise InputError(str(error), place=place) from None
