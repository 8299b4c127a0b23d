"""A typed update, run literally from its text on a periodic grid. It knows the manual, and nothing of fdlab.

It has no stages and no order: Newton's method solves all the equations of a step together.
An array is [trial, component, i, j], and a quantity at j + 1/2 is kept at index j.
"""

import re
from functools import cache
from itertools import product

import numpy as np

FUNCTIONS = {"sin": np.sin, "cos": np.cos, "abs": np.abs, "max": np.maximum, "min": np.minimum, "pi": np.pi}
REFERENCE = re.compile(r"(\w+)\[(?:(n[^,]*),)?([^\]]*)\]")
INDICES = {"n": 0, "i": 0, "j": 0}


@cache
def references(text):
    """The name, level and offset of each grid value. The level of w[j] is None."""
    found = REFERENCE.findall(text)
    return [(name, eval(level or "None", INDICES), eval(f"({place},)", INDICES)) for name, level, place in found]


@cache
def code_of(text):
    """An equation gives its residual. A call first clears `read`, which then shows where its argument is."""
    code = REFERENCE.sub(r"at('\g<0>')", text.replace("^", "**"))
    code = re.sub(r"\b([fgS])\(", r"call('\1', read.clear(), ", code)
    return compile(re.sub("=(.*)", r"- (\1)", code), "update", "eval")


def root(residual, guess):
    nudges = 1e-7 * np.eye(guess.size + 1, guess.size, -1).reshape(-1, *guess.shape)
    for _ in range(60):
        here, *nudged = residual(guess + nudges).reshape(len(nudges), -1)
        change = np.linalg.solve((nudged - here).T / 1e-7, here).reshape(guess.shape)
        guess = guess - change
        if np.abs(change).max() < 1e-13 * np.abs(guess).max():
            return guess
    raise ArithmeticError("the interpreter found no root")


def interpret(update, unknowns, meanings, coordinates, spacings, dt, steps):
    """Each variable's last values, with their coordinates.

    `unknowns` gives each unknown's variables, and each variable's exact solution, which supplies the first levels.
    `meanings` gives the text of a, b, f, S and so on, for each component.
    """
    constants = FUNCTIONS | {"dt": dt} | dict(zip(("dx", "dy"), spacings, strict=False))
    variables = [variable for own in unknowns.values() for variable in own]
    shape = (len(variables) // len(unknowns), *map(len, coordinates))

    def points(offset):
        return [axis + shift * spacing for axis, shift, spacing in zip(coordinates, offset, spacings, strict=True)]

    def place(offset, time):
        return dict(zip("xy", np.meshgrid(*points(offset), indexing="ij"), strict=False)) | {"t": time}

    def vector(texts, scope):
        parts = [eval(code_of(text), constants | scope) + np.zeros((1, *shape[1:])) for text in texts]
        return np.stack(np.broadcast_arrays(*parts), axis=1)

    def residual_of(text, n, values):
        here, read = place(references(text)[0][2], n * dt), []

        def at(reference):
            ((name, level, offset),) = references(reference)
            if name in meanings:
                return vector(meanings[name], place(offset, (n + (level or 0)) * dt))
            read.append((level or 0, *offset))
            return np.roll(values[name, level], [-int(shift // 1) for shift in offset], range(2, 2 + len(offset)))

        def call(name, _, argument, *position):
            level, *offset = np.mean(read, axis=0)
            there = place(offset, (n + level) * dt) if name == "S" else here
            if position:
                there = dict(zip([*"xy"[: len(offset)], "t"], position, strict=True))
            return vector(meanings[name], there | dict(zip(variables, argument.swapaxes(0, 1), strict=True)))

        symbols = {name: vector(meanings[name], here) for name in meanings.keys() - set("fgS") if name in text}
        return eval(code_of(text), constants | here | symbols | {"at": at, "call": call, "read": read})

    read = [each for text in update for each in references(text) if each[0] not in meanings]
    defined = {references(text)[0][:2]: text for text in update}
    old = {(name, level) for name, level, _ in read} - defined.keys()
    homes = {name: np.mod(offset, 1) for name, level, offset in read if (name, level) in old}
    time_staggered = {name: level % 1 for name, level in old}
    depth = max(new - level for (name, level), (own, new) in product(old, defined) if name == own)
    # At t = 0 no unknown is on a half level yet, so a scheme that has one is given one level more.
    given = {
        (name, level - time_staggered[name]): vector(
            own.values(), place(homes[name], (level - time_staggered[name]) * dt)
        )
        for (name, own), level in product(unknowns.items(), range(round(depth) + any(time_staggered.values())))
        if level >= time_staggered[name]
    }
    levels = dict(given)
    for n in range(-1, steps + 1):
        if any((name, n + level) not in levels for name, level in old):
            continue
        wanted = [(name, level) for name, level in defined if level is None or (name, n + level) not in given]
        known = {(name, level - n): values for (name, level), values in levels.items()}

        def residual(trials, n=n, wanted=wanted, known=known):
            values = known | dict(zip(wanted, trials.swapaxes(0, 1), strict=True))
            return np.stack([residual_of(defined[each], n, values) for each in wanted], axis=1)

        for (name, level), values in zip(wanted, root(residual, np.zeros((len(wanted), *shape))), strict=True):
            if name in unknowns and (level - time_staggered[name]) % 1 == 0:
                levels[name, n + level] = values[None]
    return {
        variable: (levels[name, steps - time_staggered[name]][0, index], points(homes[name]))
        for name, own in unknowns.items()
        for index, variable in enumerate(own)
    }
