"""Linear equations with constant coefficients, as sums of the modes that fit their ends."""
