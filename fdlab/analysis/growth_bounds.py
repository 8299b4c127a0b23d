"""Every bound at which growth counts as harmful. docs/stability.md states each.

Growth that vanishes with dt does not stop convergence, so no theorem says how much of it is too much.
"""

import math
from typing import NamedTuple


class GrowthBound(NamedTuple):
    """Errors may grow by `factor` during the run. A short run is taken to have at least `fewest_steps`."""

    factor: float
    fewest_steps: int

    def steps(self, dt: float, end_time: float) -> float:
        return max(end_time / dt, self.fewest_steps)

    def per_step(self, dt: float, end_time: float) -> float:
        """The logarithm of the factor that one step may have."""
        return math.log(self.factor) / self.steps(dt, end_time)


# For the growth that a source, or another term of lower order, gives a wave.
FROM_LOWER_TERMS = GrowthBound(100.0, 20)
# For a mode of one end, or of the update matrix.
FROM_BOUNDARIES = GrowthBound(10.0, 100)
# For a state that a run has reached, where an undershoot may give a speed or a diffusion the wrong sign.
AT_REACHED_STATES = GrowthBound(2.0, 1)

# A scheme may overstate the equation's own rate of growth by this factor, as backward Euler does.
OVERSTATEMENT = 2.0
# Above this product of dt and that rate, so much is allowed that little else would show.
LONG_STEP = 0.5
# The factor by which so long a step may overstate the rate.
OVERSTATEMENT_OF_LONG_STEP = 1.25

# Scalar transport makes no new extremes. Its run is unstable once it is rough, and so many times its data.
ROUGH_GROWTH = 1000.0
# A run blew up if it is so many times the equation's own solution. Colliding shocks in a system go above the first.
SCALAR_BLOW_UP, SYSTEM_BLOW_UP = 10.0, 100.0


def boundaries_do_harm(growth: float, own_growth: float, dt: float, end_time: float) -> bool:
    """Each growth is the logarithm of the factor in one step."""
    return growth - OVERSTATEMENT * own_growth > FROM_BOUNDARIES.per_step(dt, end_time)
