"""Methods in time, with their indices left out. L(w) is the rate at w, by centred differences."""

import re

from grid_values import grid_value

_GAMMA = (3 + 3**0.5) / 6
TABLEAUX = {
    "heun": ([[0, 0], [1, 0]], [1 / 2, 1 / 2]),
    "ssprk3": ([[0, 0, 0], [1, 0, 0], [1 / 4, 1 / 4, 0]], [1 / 6, 1 / 6, 2 / 3]),
    "rk4": ([[0, 0, 0, 0], [1 / 2, 0, 0, 0], [0, 1 / 2, 0, 0], [0, 0, 1, 0]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
    "crouzeix": ([[_GAMMA, 0], [1 - 2 * _GAMMA, _GAMMA]], [1 / 2, 1 / 2]),
}
SHU_OSHER_FORMS = {
    "heun": ["w1 = old + dt*L(old)", "new = old/2 + (w1 + dt*L(w1))/2"],
    "ssprk3": ["w1 = old + dt*L(old)", "w2 = 3/4*old + (w1 + dt*L(w1))/4", "new = old/3 + 2/3*(w2 + dt*L(w2))"],
    "rk4": [
        "w1 = old + dt/2*L(old)",
        "w2 = old + dt/2*L(w1)",
        "w3 = old + dt*L(w2)",
        "new = (w1 + 2*w2 + w3 - old)/3 + dt/6*L(w3)",
    ],
    "crouzeix": [
        f"w1 = old + {_GAMMA}*dt*L(w1)",
        f"w2 = old + {(1 - 2 * _GAMMA) / _GAMMA}*(w1 - old) + {_GAMMA}*dt*L(w2)",
        f"new = old + {1 / (2 * _GAMMA)}*(w1 - old) + dt/2*L(w2)",
    ],
}
DELTA_FORM = ["du - dt/2*L(du) = dt*L(old)", "new = old + du"]
TR_BDF2 = ["w1 = old + dt/4*(L(old) + L(w1))", "new = (4*w1 - old + dt*L(new))/3"]
STORMER = ["k1 = L(old)", "new = 2*old - older + dt^2*k1"]
_LEVELS = {"older": ("u", -1), "old": ("u", 0), "new": ("u", 1)}


def k_form(method):
    def advanced(weights):
        return "old + dt*(" + " + ".join(f"{weight}*k{k}" for k, weight in enumerate(weights, 1) if weight) + ")"

    (a, b), update = TABLEAUX[method], []
    for index, row in enumerate(a, 1):
        update += [f"w{index} = {advanced(row)}", f"k{index} = L(w{index})"] if any(row) else [f"k{index} = L(old)"]
    return [*update, f"new = {advanced(b)}"]


def spelled_out(update, axes, has_flux, diffusion, has_source):
    """`diffusion` is the factor of the second differences, if there are any."""

    def value(name, axis=0, shift=0):
        return grid_value(*_LEVELS.get(name, (name, None)), [shift * (each == axis) for each in range(len(axes))])

    def rate(name):
        terms = [f"S({value(name)})"] if has_source else []
        for axis, letter in enumerate(axes):
            behind, here, ahead = (value(name, axis, shift) for shift in (-1, 0, 1))
            if has_flux:
                terms.append(f"({'fg'[axis]}({behind}) - {'fg'[axis]}({ahead}))/(2*d{letter})")
            if diffusion:
                terms.append(f"{diffusion}*({behind} - 2*{here} + {ahead})/d{letter}^2")
        return f"({' + '.join(terms)})"

    def written(match):
        return rate(match[1]) if match[1] else value(match[0])

    return [re.sub(r"L\((\w+)\)|\b(?:older|old|new|du|[wk]\d)\b", written, equation) for equation in update]
