"""One colour, marker and dash for each scheme, and the colour scale and shape of a field."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

# Okabe and Ito's palette, then Tol's muted one; both are made for colour-blind readers.
# Each colour goes with built-in schemes that are seldom compared with one another.
_OWNERS = {
    "#0072B2": "upwind wave_leapfrog",
    "#E69F00": "lxf wave_implicit minmod",
    "#009E73": "lxw wave_midpoint maccormack",
    "#D55E00": "leapfrog mc ctu",
    "#CC79A7": "ftcs richtmyer",
    "#56B4E9": "leapfrog4 hll muscl",
    "#332288": "beam_warming godunov adi",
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
EXACT = "#c2c2c2"
# Values change sign if their lesser side reaches this share of the greater. A slight undershoot does not count.
_BOTH_SIGNS = 0.05
# A field that varies by less than this share of its size is constant.
_FLAT = 1e-9
# A domain that is longer than this for its width is stretched, and said to be.
_MOST_OBLONG = 12


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: Any


class Scale(NamedTuple):
    # The range of the values.
    low: float
    high: float
    diverges: bool

    @classmethod
    def holding(cls, low: float, high: float, about_zero: bool = False) -> "Scale":
        """Values of both signs get a diverging scale."""
        size = max(-low, high)
        if not size:
            return cls(-1.0, 1.0, True)
        margin = size / 10 if high - low < _FLAT * size else 0.0
        return cls(low - margin, high + margin, bool(about_zero or min(-low, high) > _BOTH_SIGNS * size))

    @property
    def ends(self) -> dict[str, Any]:
        """The values of the first and the last colour, by Matplotlib's names. A diverging scale is centred on 0."""
        size = max(-self.low, self.high)
        return {"vmin": -size, "vmax": size} if self.diverges else {"vmin": self.low, "vmax": self.high}

    @property
    def colour_map(self) -> str:
        """By Matplotlib's name."""
        return "RdBu_r" if self.diverges else "viridis"


# Evenly spaced colours of those two maps, for the report's player.
COLOUR_STOPS = {
    "viridis": "#440154 #482475 #414487 #355f8d #2a788e #21918c #22a884 #44bf70 #7ad151 #bddf26 #fde725",
    "RdBu_r": "#053061 #2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b #67001f",
}


def true_shape(domain: Sequence[Sequence[float]]) -> tuple[float, bool]:
    """The width over the height at which a rectangle is drawn, and whether that is its own."""
    width, height = (stop - start for start, stop in domain)
    shape = min(max(width / height, 1 / _MOST_OBLONG), _MOST_OBLONG)
    return shape, shape == width / height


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
