"""Two runs that must give the same solution."""

from functools import partial

import numpy as np
from fields import assert_same_fields, fields_of
from laboratory import Stopped, solve
from trials import SetAside, Trial

from fdlab import InputError

# The data are about 1 in size. A run that grows past this has magnified its round-off too.
_UNSTABLE_SIZE = 100


def _fields_or_excuse(problem, run):
    try:
        arrays = run()
    except (InputError, Stopped) as excuse:
        return str(excuse)
    return fields_of(problem, arrays) if np.abs(arrays["u"]).max() < _UNSTABLE_SIZE else "it blew up"


def assert_same_runs(problem, runs, what, carry=lambda fields: fields):
    """Each of the two `runs` gives arrays. `carry` takes the first one's fields to the second one's."""
    first, second = outcomes = [_fields_or_excuse(problem, run) for run in runs]
    excuses = [each for each in outcomes if isinstance(each, str)]
    assert len(excuses) != 1, f"{what}: only one of the two has a solution: {excuses[0]}"
    if excuses:
        raise SetAside(excuses[0])
    assert_same_fields(problem, second, carry(first), what)


def twins(first, second, *how):
    """`how` is for `assert_same_runs`."""
    experiments = [first.experiment(), second.experiment()]
    runs = [partial(solve, experiment) for experiment in experiments]
    return Trial(experiments, lambda: assert_same_runs(second, runs, *how))
