"""Write a stage out in the stages that read it. Read backwards, that names a subexpression. Nothing may change."""

import re
from dataclasses import replace

from grid_values import grid_value, grid_values, moved, rewritten
from problems import PERIODIC, with_names_replaced
from random_problems import random_problem
from random_schemes import LETTERS, with_random_scheme
from twins import twins

_MOST_CHARACTERS = 3000


def _is_stage(problem, name, level):
    """An unknown's old levels show whether it lives on whole levels or half ones."""
    levels = [at for each, at, _ in grid_values("".join(problem.scheme["update"])) if each == name]
    return name not in ("u", *problem.variables) or (level - min(levels)) % 1 != 0


def _is_between_points(problem, home):
    defined = [grid_values(equation)[0] for equation in problem.scheme["update"]]
    return any(home) and not any(any(at) for name, level, at in defined if not _is_stage(problem, name, level))


def _may_be_written_out(problem, equation, is_explicit):
    left, right = equation.split(" = ")
    name, level, home = grid_values(left)[0]
    reads_itself = (name, level) in (each[:2] for each in grid_values(right))
    if left != grid_value(name, level, home) or reads_itself or not _is_stage(problem, name, level):
        return False
    if _reads_varying(problem, right):
        return False
    if name.rstrip("0123456789") in LETTERS.values():
        return True
    # It resembles an unknown. S() would then take its place and time from other values.
    if "x" in "".join(problem.source):
        return False
    # It may take the unknown's end conditions, unless it is an explicit value between points.
    return set(problem.ends) == {PERIODIC} or (is_explicit and _is_between_points(problem, home))


def _reads_varying(problem, text):
    """Whether a shorthand symbol in it depends on where the stage is."""
    varies = "x" in "".join(problem.speeds + problem.diffusion)
    return varies and re.search(r"\b(a|b|d|nu|f|g)(_[xy])?\b", text) is not None


def _written_out(problem, equation):
    left, right = equation.split(" = ")
    ((stage, stage_level, home),) = grid_values(left)

    def in_equation(reader):
        """A bare x or k means the place of the quantity that is defined, so each is told where it was."""
        centre = grid_values(reader)[0][2]

        def value(name, level, offset):
            if (name, level) != (stage, stage_level):
                return grid_value(name, level, offset)
            text = moved(right, lambda at: tuple(p + q - r for p, q, r in zip(at, offset, home, strict=True)))
            places = {x: f"({x} + {p - q}*d{x})" for x, p, q in zip(problem.axes, offset, centre, strict=True)}
            return f"({with_names_replaced(text, places | {'k': grid_value('k', None, offset)})})"

        return rewritten(reader, value)

    update = [in_equation(each) for each in problem.scheme["update"] if each != equation]
    return replace(problem, scheme=problem.scheme | {"update": update})


def substitution(random, end):
    while True:
        is_explicit = random.random() < 0.4
        problem = with_random_scheme(random, random_problem(random, end=end), is_explicit=is_explicit)
        if stages := [each for each in problem.scheme["update"] if _may_be_written_out(problem, each, is_explicit)]:
            stage = random.choice(stages)
            twin = _written_out(problem, stage)
            if sum(map(len, twin.scheme["update"])) < _MOST_CHARACTERS:
                return twins(problem, twin, f"with {stage.split(' = ')[0]} written out")
