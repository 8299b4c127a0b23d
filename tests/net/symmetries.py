"""Shift, mirror or transpose a problem with its scheme. The solution must follow."""

import re
from dataclasses import replace

from built_in_schemes import AXIS_BY_AXIS, random_case
from fields import Field
from grid_values import moved
from problems import PERIODIC, with_names_replaced
from twins import twins

# In S(u, x, t), the coordinates only say where the source is taken.
_SOURCES_PLACE = re.compile(r"(, x(?:, y)?, t)")


def _in_coordinates(problem, coordinates, symbols=None, move=lambda offset: offset):
    """Replace the coordinates everywhere. In an update, also replace these symbols and move the offsets."""

    def changed(texts):
        return tuple(with_names_replaced(text, coordinates) for text in texts)

    def changed_equation(text):
        parts = _SOURCES_PLACE.split(moved(text, move))
        parts[::2] = (with_names_replaced(part, coordinates | (symbols or {})) for part in parts[::2])
        return "".join(parts)

    scheme = dict(problem.scheme)
    if "update" in scheme:
        scheme["update"] = list(map(changed_equation, scheme["update"]))
    terms = {name: changed(getattr(problem, name)) for name in ("data", "speeds", "diffusion", "source")}
    parameters = dict(zip(problem.parameters, changed(problem.parameters.values()), strict=True))
    return replace(problem, scheme=scheme, parameters=parameters, **terms)


def _at(values, axis, change):
    return tuple(change(each) if index == axis else each for index, each in enumerate(values))


def _negated(text):
    return f"-({text})"


def shift(random, is_typed):
    problem = random_case(random, is_typed)
    axis = random.randrange(len(problem.cells))
    letter, distance = problem.axes[axis], random.randrange(1, problem.cells[axis]) * problem.spacings[axis]

    def carry(fields):
        return {name: Field(u, _at(points, axis, lambda x: x + distance)) for name, (u, points) in fields.items()}

    return twins(problem, _in_coordinates(problem, {letter: f"({letter} - {distance})"}), "shifted", carry)


def mirror(random, is_typed, end):
    problem = random_case(random, is_typed, end=end)
    axis = random.randrange(len(problem.cells))
    letter, flux = problem.axes[axis], "fg"[axis]
    speeds = [name + f"_{letter}" * (len(problem.cells) > 1) for name in ("a", "nu")]
    symbols = {name: f"(-{name})" for name in speeds} | {flux: f"(-1)*{flux}"}
    image = _in_coordinates(problem, {letter: f"(-{letter})"}, symbols, lambda at: _at(at, axis, lambda each: -each))
    # A fluid keeps its equations, and reverses its velocity. Any other equation reverses its transport.
    velocity = problem.variables.index("uv"[axis]) if problem.fluid else None
    image = replace(
        image,
        ends=_at(image.ends, axis, lambda ends: ends[::-1]),
        speeds=_at(image.speeds, axis, _negated),
        fluxes=_at(image.fluxes, axis, lambda fluxes: tuple(map(_negated, fluxes))),
        data=_at(image.data, velocity, _negated),
    )

    def carry(fields):
        return {
            name: Field(-u if index == velocity else u, _at(points, axis, lambda x: -x))
            for index, (name, (u, points)) in enumerate(fields.items())
        }

    return twins(problem, image, "mirrored", carry)


def _swapping(*pairs):
    return dict(pairs) | {second: first for first, second in pairs}


def _without_contested_corners(problem):
    """Of two Dirichlet sides, left or right wins. One side's data also decide the ghost beyond a corner."""
    with_data = [axis for axis, ends in enumerate(problem.ends) if {"dirichlet", "neumann", "robin"} & set(ends)]
    reads_diagonals = "update" in problem.scheme or problem.scheme["name"] in ("lxw", "ctu")
    if all("dirichlet" in ends for ends in problem.ends) or (with_data and reads_diagonals):
        return replace(problem, ends=_at(problem.ends, 1 - with_data[-1], lambda _: PERIODIC))
    return problem


def transpose(random, is_typed, end):
    problem = random_case(random, is_typed, AXIS_BY_AXIS, dimensions=2, end=end)
    problem = _without_contested_corners(problem)
    symbols = _swapping(("dx", "dy"), ("f", "g"), *((f"{name}_x", f"{name}_y") for name in ("a", "nu", "d")))
    image = _in_coordinates(problem, _swapping("xy"), symbols | {"lam": "(dt/dy)"}, lambda at: at[::-1])
    names = _swapping("uv") if problem.fluid else {}
    data = dict(zip(image.variables, image.data, strict=True))
    image = replace(
        image,
        data=tuple(data[names.get(name, name)] for name in image.variables),
        **{name: getattr(image, name)[::-1] for name in ("cells", "ends", "speeds", "fluxes")},
    )

    def carry(fields):
        return {names.get(name, name): Field(u.T, points[::-1]) for name, (u, points) in fields.items()}

    return twins(problem, image, "transposed", carry)
