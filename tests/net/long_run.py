"""The net at length, for `make net`. It prints each trial that differs as an experiment file, and then the counts."""

import argparse
import sys
from functools import partial
from random import Random

from laboratory import HAS_NUMBA
from literal_reading import literal_reading
from order_matrix import CELLS, keeps_its_order
from properties import PROPERTIES
from trials import MOST_REFUSED_PROPERTIES, MOST_REFUSED_SCHEMES, Tally

_EVERY_PERIODIC_PATH = ("step", "fourier_jump", *["compiled_loop"] * HAS_NUMBA)
_SCHEMES_TO_EACH_TRIAL_OF_A_PROPERTY = 100
# The matrix itself knows which of its cells may be refused.
_MOST_REFUSED = {"schemes": MOST_REFUSED_SCHEMES, "properties": MOST_REFUSED_PROPERTIES, "orders": 1}


def _scheme_trial(seed):
    """Compiling and the analysis take most of the time, so one scheme in five gets them."""
    if seed % 5:
        return literal_reading(Random(seed))
    return literal_reading(Random(seed), _EVERY_PERIODIC_PATH, with_analysis=True)


def _parts(first_seed, count):
    """Each part's name, and for each of its trials a label and a way to make it."""
    seeds = range(first_seed, first_seed + count)
    fewer_seeds = seeds[: max(count // _SCHEMES_TO_EACH_TRIAL_OF_A_PROPERTY, 1)]
    yield "schemes", {f"seed {seed}": partial(_scheme_trial, seed) for seed in seeds}
    for name, make_trial in PROPERTIES.items():
        yield f"properties-{name}", {f"seed {seed}": partial(make_trial, Random(seed)) for seed in fewer_seeds}
    yield "orders", {str(cell): partial(keeps_its_order, cell) for cell in CELLS}


def _show(text):
    sys.stdout.write(text)
    sys.stdout.flush()


def _is_sound(part, trials):
    tally = Tally(_MOST_REFUSED[part.partition("-")[0]])
    for label, make_trial in trials.items():
        if report := tally.add(label, make_trial()):
            _show(f"{report}---\n")
    _show(f"# {part}: {tally}\n")
    if tally.refuses_often:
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
