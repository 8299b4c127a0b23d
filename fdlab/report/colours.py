"""One colour, marker and dash for each scheme."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from fdlab.schemes.catalogue import CATALOGUE

# Okabe and Ito's palette, then Tol's muted one; both are made for colour-blind readers.
PALETTE = (
    *("#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#009E73", "#56B4E9", "#332288"),
    *("#999933", "#882255", "#44AA99", "#AA4499", "#117733", "#CC6677"),
)
_MARKERS = "os^vDP<>Xph*d"
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)))
EXACT = "#111111"


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: Any


def looks(schemes: Iterable[str]) -> dict[str, Look]:
    """A built-in scheme keeps its own colour in every result, unless another in the same result has taken it."""
    order = list(CATALOGUE)
    slots: dict[str, int] = {}
    for name in sorted(dict.fromkeys(schemes), key=lambda name: order.index(name) if name in order else len(order)):
        slot = order.index(name) % len(PALETTE) if name in order else 0
        while slot in slots.values():
            slot += 1
        slots[name] = slot
    return {
        name: Look(PALETTE[slot % len(PALETTE)], _MARKERS[slot % len(_MARKERS)], _DASHES[position % len(_DASHES)])
        for position, (name, slot) in enumerate(slots.items())
    }
