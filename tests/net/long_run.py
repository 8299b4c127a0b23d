"""The net at length, for `make net`. It prints each trial that differs as an experiment file, and then the counts."""

import argparse
import sys
from functools import partial
from random import Random

from laboratory import HAS_NUMBA
from literal_reading import literal_reading
from order_matrix import CELLS, keeps_its_order
from properties import PROPERTIES
from trials import Tally

_PATHS = ("step", "fourier_jump", *["compiled_loop"] * HAS_NUMBA)
_SCHEMES_TO_EACH_TRIAL_OF_A_PROPERTY = 100


def _parts(first_seed, count):
    """Each part's name, and for each of its trials a label and a way to make it."""

    def seeded(make_trial, count):
        return {f"seed {seed}": partial(make_trial, Random(seed)) for seed in range(first_seed, first_seed + count)}

    yield "schemes", seeded(partial(literal_reading, paths=_PATHS, with_analysis=True), count)
    for name, make_trial in PROPERTIES.items():
        yield f"properties-{name}", seeded(make_trial, max(count // _SCHEMES_TO_EACH_TRIAL_OF_A_PROPERTY, 1))
    yield "orders", {str(cell): partial(keeps_its_order, cell) for cell in CELLS}


def _show(text):
    sys.stdout.write(text)
    sys.stdout.flush()


def _is_sound(part, trials):
    tally = Tally()
    for label, make_trial in trials.items():
        if report := tally.add(label, make_trial()):
            _show(f"{report}---\n")
    _show(f"# {part}: {tally}\n")
    # The matrix itself knows which of its cells may be refused.
    if part != "orders" and tally.refuses_often:
        _show(f"# Too many were refused. The first:\n{tally.refusals[0]}---\n")
        return False
    return not tally.differences


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=5000, help="of schemes; each property gets a hundredth as many")
    parser.add_argument("--only", default="", help="the start of a label, such as schemes, properties or orders-wave")
    options, verdicts = parser.parse_args(), []
    for part, trials in _parts(options.seed, options.count):
        labelled = {f"{part}-{label}": make_trial for label, make_trial in trials.items()}
        if chosen := {label: each for label, each in labelled.items() if label.startswith(options.only)}:
            verdicts.append(_is_sound(part, chosen))
    if not verdicts:
        parser.error(f"no label starts with '{options.only}'")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
