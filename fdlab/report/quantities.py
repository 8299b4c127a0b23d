"""The real quantities that are drawn for a case's unknowns."""

from collections.abc import Sequence
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from fdlab.analysis.case.record import CaseRecord
from fdlab.expressions.evaluate import Array
from fdlab.expressions.greek import GREEK

# The unknowns of shallow water and of a gas, on a rectangle.
_FLUIDS = (["h", "u", "v"], ["rho", "u", "v", "p"])


class Quantity(NamedTuple):
    name: str
    unknowns: tuple[int, ...]
    part: Literal["real", "imaginary", "size"]
    # What its error is called. That of a size is the size of the error.
    error_name: str

    def of(self, values: Sequence[np.ndarray]) -> Array:
        """From the values, or the errors, of its unknowns."""
        if self.part == "size":
            return reduce(np.hypot, map(np.abs, values))
        return values[0].real if self.part == "real" else values[0].imag


def letter(name: str) -> str:
    return GREEK.get(name, name)


def line_quantities(record: CaseRecord) -> list[Quantity]:
    """Every unknown. A complex one gives its size, and its two parts as well if it is alone."""
    names = [letter(name) for name in record["variables"]]
    if not record.get("complex"):
        return [Quantity(name, (index,), "real", f"{name} − exact") for index, name in enumerate(names)]
    sizes = [Quantity(f"|{name}|", (index,), "size", f"|{name} − exact|") for index, name in enumerate(names)]
    if len(names) > 1:
        return sizes
    real = Quantity(f"Re {names[0]}", (0,), "real", f"Re({names[0]} − exact)")
    imaginary = Quantity(f"Im {names[0]}", (0,), "imaginary", f"Im({names[0]} − exact)")
    return [*sizes, real, imaginary]


def field_quantities(record: CaseRecord) -> list[Quantity]:
    """A field takes more room than a curve, so a fluid's two velocities make one, and Im u is left to a slice."""
    quantities = line_quantities(record)
    if record["variables"] in _FLUIDS and not record.get("complex"):
        quantities[1:3] = [Quantity("speed", (1, 2), "size", "|velocity − exact|")]
    return [quantity for quantity in quantities if quantity.part != "imaginary"]
