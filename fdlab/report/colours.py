"""One colour, marker and dash for each scheme."""

from collections.abc import Iterable
from typing import Any, NamedTuple

# Okabe and Ito's palette, then Tol's muted one; both are made for colour-blind readers.
# Each colour goes with built-in schemes that are seldom compared with one another.
_OWNERS = {
    "#0072B2": "upwind wave_leapfrog",
    "#E69F00": "lxf wave_implicit minmod",
    "#009E73": "lxw wave_midpoint maccormack",
    "#D55E00": "leapfrog mc",
    "#CC79A7": "ftcs richtmyer",
    "#56B4E9": "leapfrog4 hll",
    "#332288": "beam_warming godunov",
    "#999933": "fromm roe",
    "#882255": "downwind weno5",
    "#44AA99": "dufort_frankel van_leer",
    "#AA4499": "implicit_upwind superbee",
    "#117733": "btcs hllc",
    "#CC6677": "crank_nicolson engquist_osher rusanov",
}
PALETTE = tuple(_OWNERS)
_SLOTS = {name: slot for slot, owners in enumerate(_OWNERS.values()) for name in owners.split()}
_MARKERS = "os^vDP<>Xph*"
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)))
EXACT = "#111111"


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: Any


def looks(schemes: Iterable[str]) -> dict[str, Look]:
    """A built-in scheme keeps its own colour in every result, unless another in the same result has taken it."""
    slots: dict[str, int] = {}
    for name in sorted(dict.fromkeys(schemes), key=lambda name: name not in _SLOTS):
        slot = _SLOTS.get(name, 0)
        while slot in slots.values():
            slot += 1
        slots[name] = slot
    return {
        name: Look(PALETTE[slot % len(PALETTE)], _MARKERS[slot % len(_MARKERS)], _DASHES[position % len(_DASHES)])
        for position, (name, slot) in enumerate(slots.items())
    }
