"""The work behind `stability` and `design`."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from fdlab import limits, names
from fdlab.cli.show import show_json, show_result
from fdlab.cli.terminal import Reporter, say
from fdlab.errors import InputError
from fdlab.experiment.cases.flags import read_swept, read_value, split_assignment
from fdlab.experiment.cases.overrides import make_override
from fdlab.experiment.study.request import Request, number_at
from fdlab.expressions.precise import as_fraction
from fdlab.expressions.tokens import plain_name
from fdlab.runner import design as designs
from fdlab.runner.analyse import analyse_arguments, is_file
from fdlab.runner.options import Options
from fdlab.store.result import StoredResult


def _numbers(flag: str, text: str | None) -> list[float]:
    if text is None:
        return []
    value = read_swept("cfl", text, flag).value
    return [number_at(flag, str(item)) for item in (value if isinstance(value, list) else [value])]


def read_request(cfl: str | None, diffusion_number: str | None, pde: str | None, assignments: Sequence[str]) -> Request:
    courants, diffusion = _numbers("--cfl", cfl), _numbers("--diffusion-number", diffusion_number)
    if len(diffusion) > 1:
        raise InputError("give one number, 0 or more, with a decimal point.", place="--diffusion-number")
    pairs = map(split_assignment, assignments)
    values = {
        plain_name(key.strip().removeprefix("\\")): number_at(f"--set {names.shorten(key)}", text)
        for key, text in pairs
    }
    return Request.checked(pde, courants, diffusion[0] if diffusion else None, values)


def _show(result: StoredResult, as_json: bool) -> None:
    if as_json:
        show_json(result.summary)
    else:
        show_result(result)


def stability(
    schemes: Sequence[str],
    flags: tuple[str | None, str | None, str | None],
    assignments: Sequence[str],
    options: Options,
    as_json: bool,
    reporter: Reporter,
) -> None:
    """`flags` are --cfl, --diffusion-number and --pde. With a file, --set overrides its keys, as in a run."""
    for_file = assignments if any(map(is_file, schemes)) else ()
    overrides = [make_override(key, read_value(value, "--set")) for key, value in map(split_assignment, for_file)]
    request = read_request(*flags, () if for_file else assignments)
    _show(analyse_arguments(schemes, request, overrides, options, reporter), as_json)


def _points(flag: str, text: str | None, are_whole: bool = True) -> list[Fraction]:
    points = [*map(as_fraction, _numbers(flag, text))]
    if len(set(points)) < len(points):
        raise InputError("a point is given twice. Give each once, as in -1,0,1.", place=flag)
    if (reach := max(map(abs, points), default=0)) > limits.STENCIL_REACH.most:
        raise InputError(f"{limits.STENCIL_REACH.exceeded(float(reach))}. Narrow the stencil.", place=flag)
    if len(points) > 2 * limits.STENCIL_REACH.most + 1:
        raise InputError("there are more points than the widest stencil has. Give fewer.", place=flag)
    if are_whole and any(point.denominator > 1 for point in points):
        raise InputError("a scheme's points are whole numbers of cells from j, as in -1,0,1.", place=flag)
    return points


def difference(points: str, derivative: int, others: dict[str, object], as_json: bool) -> None:
    """`others` are the flags that only a scheme takes."""
    if given := [flag for flag, value in others.items() if value]:
        raise InputError("this is for a scheme, not for a difference. Leave out one of the two.", place=given[0])
    record = designs.difference(_points("--points", points, are_whole=False), derivative)
    if as_json:
        show_json(record)
        return
    say(record["formula"], "bold", "Difference: ")
    say(f"{', '.join(record['weights'])} at the points {', '.join(record['points'])}", "bold", "Weights: ")
    if record["order"] is None:
        say("It is exact.", "bold", "Order: ")
    else:
        say(f"{record['order']}. It exceeds the derivative by {record['leading_error']} + ...", "bold", "Order: ")


def design(
    levels: tuple[str | None, str, str | None], request: Request, options: Options, as_json: bool, reporter: Reporter
) -> None:
    """`levels` are the points on n + 1, n and n − 1, as typed."""
    typed = zip((1, 0, -1), ("--implicit", "--points", "--previous"), levels, strict=True)
    points = {level: [*map(int, _points(flag, text))] for level, flag, text in typed}
    points[1] = points[1] or [0]
    _show(designs.design(points, replace(request, pde=request.pde or "advection"), options, reporter), as_json)
