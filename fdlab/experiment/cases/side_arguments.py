"""The textbook's arguments in a condition, as in u_x(1,t) = 0. They must name the side, and then add nothing."""

import re
from collections.abc import Iterator

from fdlab.errors import InputError
from fdlab.expressions.notation.reading import read_constant
from fdlab.expressions.parser import Parameters
from fdlab.expressions.tokens import fault_at, plain_name
from fdlab.problems.boundary import SIDES
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES

# A name with any subscript, or the end of ∂u/∂x, before a bracket.
_HEAD = re.compile(
    r"(?:(?:\\partial|∂|/ *d|\{ *d) *[xyt](?:\^\{?\d\}?|[²³])? *\}?|(?P<name>\\?[^\W\dₓₜ](?:[^\Wₓₜ]|_\{\w+\})*)[ₓₜ]*)"
    r" *(?P<opening>(?:\\left)?\()"
)
_SUBSCRIPT = re.compile(r"_\{?[xyt]+\}?$")
_SAME_PLACE = 1e-9


def _arguments(text: str, start: int) -> tuple[list[str], int] | None:
    """Those of the bracket that opens before `start`, and where it ends."""
    depth, found = 0, [""]
    for index in range(start, len(text)):
        depth += (text[index] == "(") - (text[index] == ")")
        if depth < 0:
            return [re.sub(r"\\right|\\[,; ]", "", each).strip() for each in found], index + 1
        if text[index] == "," and not depth and text[index - 1] != "\\":
            found.append("")
        else:
            found[-1] += text[index]
    return None


def _brackets(text: str, problem: Problem) -> Iterator[tuple[int, int, list[str]]]:
    """Where each bracket of arguments starts and ends. One that holds a single sum is a factor."""
    for head in _HEAD.finditer(text):
        is_unknown = not head["name"] or plain_name(_SUBSCRIPT.sub("", head["name"])) in problem.equation.names
        if is_unknown and (found := _arguments(text, head.end())):
            arguments, stop = found
            if len(arguments) > 1 or re.fullmatch(r"-?[\d.]+", arguments[0]):
                yield head.start("opening"), stop, arguments


def _is_at_side(argument: str, problem: Problem, side: int, parameters: Parameters) -> bool:
    letter, axis = AXES[side // 2], problem.grid.axes[side // 2]
    if argument == letter:
        return True
    try:
        place = read_constant(re.sub(f"^{letter} *=", "", argument), parameters)
    except InputError:
        return False
    return abs(place - problem.edge(side)) <= _SAME_PLACE * axis.length


def _letters(problem: Problem) -> list[str]:
    return [*AXES[: problem.grid.dimensions], "t"]


def _misfit(given: list[str], problem: Problem, side: int, parameters: Parameters) -> str | None:
    """Which argument is wrong, and the remedy."""
    axis, letters = side // 2, _letters(problem)
    wanted = [f"{problem.edge(side):.10g}" if index == axis else letter for index, letter in enumerate(letters)]
    write = f"Write ({', '.join(wanted)})"
    if len(given) != len(letters):
        return f"the arguments are ({', '.join(letters)}), in that order. {write}."
    if not _is_at_side(given[axis], problem, side, parameters):
        return (
            f"this is not the {SIDES[side]} side, where {letters[axis]} = {wanted[axis]}. {write}, or give the "
            "condition to its own side."
        )
    if given[-1] != "t":
        return f"a condition holds at every time, so its last argument is t. {write}; 'initial' gives the start."
    if any(given[k] != letters[k] for k in range(len(given)) if k != axis):
        return f"a condition holds all along its side. {write}, or give the side 'parts'."
    return None


def without_arguments(text: str, problem: Problem, side: int, parameters: Parameters) -> str:
    letters = _letters(problem)
    kept, position = "", 0
    for start, stop, arguments in _brackets(text, problem):
        if start < position:
            continue
        # The time may be left out.
        given = [*arguments, "t"] if len(arguments) == len(letters) - 1 and "t" not in arguments else arguments
        if fault := _misfit(given, problem, side, parameters):
            raise fault_at(text, start, fault)
        kept, position = kept + text[position:start] + " ", stop
    return kept + text[position:]
