"""When growth counts, if it is no faster on a finer grid and so does not stop convergence."""

import math

# Errors must be able to grow so many times more than the equation's own solutions, in the run or in so many steps.
HARMFUL_FACTOR = 10.0
_FEWEST_STEPS = 100
# A scheme may overstate the equation's own rate of growth by this factor, as backward Euler does.
OVERSTATEMENT = 2.0


def steps_watched(dt: float, end_time: float) -> float:
    return max(end_time / dt, _FEWEST_STEPS)


def is_harmful(growth: float, own_growth: float, dt: float, end_time: float) -> bool:
    """Each growth is the logarithm of the factor in one step."""
    return (growth - OVERSTATEMENT * own_growth) * steps_watched(dt, end_time) > math.log(HARMFUL_FACTOR)
