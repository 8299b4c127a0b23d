"""The `expect` section: checks on the results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    expression_in,
    read_flag,
    read_number,
    read_positive,
    read_text,
)
from fdlab.expressions.evaluate import evaluate_on
from fdlab.expressions.parser import Parameters, Vocabulary, parse
from fdlab.expressions.tree import Node, symbol


class CheckedQuantity(NamedTuple):
    description: str
    kind: Literal["number", "flag", "word", "formula"] = "number"
    needs: Literal["", "history", "analysis"] = ""
    words: tuple[str, ...] = ()


QUANTITIES = {
    **{norm: CheckedQuantity(f"The {norm} error at the final time") for norm in ("l1", "l2", "linf")},
    **{f"order_{norm}": CheckedQuantity(f"The observed {norm} order") for norm in ("l1", "l2", "linf")},
    "expected_order": CheckedQuantity("The order that the formula should have"),
    "exact": CheckedQuantity("Whether the error is round-off", "flag"),
    "status": CheckedQuantity("`ok`, `blew_up` or `failed`", "word", words=("ok", "blew_up", "failed")),
    "stable": CheckedQuantity("Whether the case is stable as configured", "flag"),
    "consistent": CheckedQuantity("Whether the formula is consistent with the equation", "flag"),
    **{name: CheckedQuantity("As actually run") for name in ("steps", "time", "dt", "cfl", "diffusion_number")},
    "probe": CheckedQuantity("The final value at the first of the `probes`"),
    "min": CheckedQuantity("The least value of the final solution"),
    "max": CheckedQuantity("Its greatest value"),
    "total_variation": CheckedQuantity("Its total variation"),
    "tv_growth": CheckedQuantity("The largest rise of total variation between two samples", needs="history"),
    "mass_change": CheckedQuantity("The final mass less the initial"),
    "energy_ratio": CheckedQuantity("The final energy over the initial"),
    "breaking_time": CheckedQuantity("When characteristics first cross"),
    "same_as": CheckedQuantity("The scheme whose solution, in the same setting, this one's must equal", "word"),
    "verdict": CheckedQuantity(
        "`conditional`, `unconditional` or `unstable`",
        "word",
        "analysis",
        ("conditional", "unconditional", "unstable"),
    ),
    "cfl_limit": CheckedQuantity("The scheme's CFL limit", needs="analysis"),
    "limit": CheckedQuantity("The limit of the ratio that matters, such as dt/dx^3", needs="analysis"),
    "dt_limit": CheckedQuantity("The case's largest stable step", needs="analysis"),
    "spectral_radius": CheckedQuantity("That of the case's update matrix", needs="analysis"),
    "amplification_squared": CheckedQuantity("The squared size of g, in `nu` and `theta`", "formula", "analysis"),
    **{
        f"u_{'x' * count}": CheckedQuantity(
            "Its coefficient in the modified equation, in `a`, `dx` and `nu`", "formula", "analysis"
        )
        for count in (2, 3, 4)
    },
}
FORMULA_SYMBOLS = (
    *("a", "b", "d", "dt", "dx", "mu", "nu", "theta"),
    *("a_x", "a_y", "d_x", "d_y", "dy", "nu_x", "nu_y", "theta_x", "theta_y"),
)
_MODIFIERS = ("where", "tolerance", "relative_tolerance")
_ALIASES = {
    "order": "order_l2",
    "error": "l2",
    "rtol": "relative_tolerance",
    "atol": "tolerance",
    "case": "where",
}
_DEFAULT_RELATIVE, _DEFAULT_FOR_ORDERS, _ROUND_OFF = 1e-6, 0.1, 1e-12


class Bounds(NamedTuple):
    low: float
    high: float
    text: str


@dataclass(frozen=True)
class Check:
    place: str
    # For each key, the values of which a case must have one.
    where: Mapping[str, tuple[str, ...]]
    quantity: str
    expected: Bounds | bool | str | Node
    # As typed, for the messages.
    text: str
    tolerance: float = _ROUND_OFF


def _bounds(quantity: str, value: Any, tolerances: dict[str, float], parameters: Parameters) -> Bounds:
    if isinstance(value, dict):
        given = {
            names.choose(key, ("min", "max"), "bound"): read_number(item, parameters) for key, item in value.items()
        }
        if not given:
            raise InputError(f"'{quantity}' has no bound. Write {{min: ...}} or {{max: ...}}.")
        text = " and ".join(f"at {'least' if key == 'min' else 'most'} {bound:.10g}" for key, bound in given.items())
        return Bounds(given.get("min", -math.inf), given.get("max", math.inf), text)
    if read_text(value).startswith(("<", ">", "≤", "≥")):
        raise InputError(f"write a bound as in '{quantity}: {{max: 0.1}}' or '{{min: 0.1}}'.")
    target = read_number(value, parameters)
    default = _DEFAULT_FOR_ORDERS if quantity.startswith("order") else _DEFAULT_RELATIVE * abs(target) or _ROUND_OFF
    margin = tolerances.get("tolerance", 0) + tolerances.get("relative_tolerance", 0) * abs(target) or default
    return Bounds(target - margin, target + margin, f"{target:.10g} ± {margin:.3g}")


def read_check(entry: Any, parameters: Parameters) -> list[Check]:
    """One entry of `expect`, as a check for each quantity that it names."""
    if not isinstance(entry, dict):
        raise InputError("a check is a mapping. Write it as in {where: {scheme: lxw}, order_l2: 2, tolerance: 0.05}.")
    known, advice = (*QUANTITIES, *_MODIFIERS), "See 'expect' in docs/experiment.md."
    given = {
        names.choose(key, known, "quantity to check called", _ALIASES, advice): item for key, item in entry.items()
    }
    selection = given.pop("where", {})
    if not isinstance(selection, dict):
        raise InputError("'where' picks cases by their settings. Write it as in {scheme: lxw, cells: 100}.")
    where = {
        str(key): tuple(map(read_text, item if isinstance(item, list) else [item])) for key, item in selection.items()
    }
    tolerances = {key: read_positive(given.pop(key), parameters) for key in _MODIFIERS[1:] if key in given}
    if not given:
        raise InputError("this check names nothing to check. Add a quantity, as in 'status: ok'.")
    takes_tolerance = (
        name == "same_as" or (QUANTITIES[name].kind == "number" and not isinstance(value, dict))
        for name, value in given.items()
    )
    if tolerances and not any(takes_tolerance):
        raise InputError("no value here takes a tolerance; bounds are exact. Remove it.")
    checks = []
    for name, value in given.items():
        quantity = QUANTITIES[name]
        expected: Bounds | bool | str | Node
        if quantity.kind == "number":
            expected = _bounds(name, value, tolerances, parameters)
        elif quantity.kind == "formula":
            expected = expression_in(*FORMULA_SYMBOLS)(value, parameters)
        elif quantity.kind == "flag":
            expected = read_flag(value)
        else:
            expected = names.choose(read_text(value), quantity.words, name) if quantity.words else read_text(value)
        text = expected.text if isinstance(expected, Bounds) else str(value)
        checks.append(
            Check(
                getattr(entry, "place", ""),
                where,
                name,
                expected,
                text,
                sum(tolerances.values()) or _ROUND_OFF,
            )
        )
    return checks


def _same_formula(expected: Node, found: str) -> bool:
    values = np.random.default_rng(0).uniform(0.1, 1.5, (len(FORMULA_SYMBOLS), 16))
    given = dict(zip(map(symbol, FORMULA_SYMBOLS), values, strict=True))
    try:
        actual = evaluate_on(parse(found, Vocabulary(FORMULA_SYMBOLS)), given)
    except InputError:
        # It is complex, or in a letter that no expected formula can have.
        return False
    return bool(np.allclose(evaluate_on(expected, given), actual, rtol=1e-9, atol=1e-12))


def is_met(expected: Bounds | bool | str | Node, found: Any) -> bool:
    if found is None:
        return False
    if isinstance(expected, Bounds):
        return bool(expected.low <= found <= expected.high)
    return _same_formula(expected, found) if isinstance(expected, Node) else bool(found == expected)
