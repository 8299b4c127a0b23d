"""Bounds on input, far above real use, so that a slip is refused before it takes the machine."""

from typing import NamedTuple


class Limit(NamedTuple):
    most: int
    what: str

    def exceeded(self, found: float | None = None) -> str:
        amount = "" if found is None else f" ({found:,.0f})" if found < 1e15 else f" ({found:.3g})"
        return f"too many {self.what}{amount}; the limit is {self.most:,}"


FILE_BYTES = Limit(1_000_000, "bytes in an experiment file")
DATA_BYTES = Limit(50_000_000, "bytes in a data file")
UNPACKED_BYTES = Limit(1_000_000_000, "bytes in an .npz file, once unpacked")
YAML_VALUES = Limit(20_000, "values in an experiment file, with aliases expanded")
YAML_DEPTH = Limit(20, "levels of nesting in an experiment file")
EXPRESSION_LENGTH = Limit(4_000, "characters in an expression")
EXPRESSION_DEPTH = Limit(150, "levels of nesting in an expression")
EXPONENT = Limit(64, "factors in a power, in a scheme's formula")
STENCIL_REACH = Limit(16, "points between j and the end of a stencil")
STAGES = Limit(16, "stages in a Butcher tableau")
UPDATE_EQUATIONS = Limit(40, "equations in an update")
LEVELS = Limit(6, "time levels in an update")
DESIGN_POINTS = Limit(16, "points on all levels, in a scheme that fdlab designs")
SPACE_ORDER = Limit(4, "derivatives in space, in a term of an equation")
SERIES_TERMS = Limit(2_000, "terms in the sums of an expression")
VARIABLES = Limit(16, "variables in a system")
PROBES = Limit(100, "probes")
CASES = Limit(5_000, "cases in an experiment")
CELLS = Limit(50_000_000, "cells in a grid, over both axes")
STEPS = Limit(10**12, "time steps in a case")
SAMPLES = Limit(2_000_000, "output times or history samples in a case")
STORED_VALUES = Limit(400_000_000, "stored values (points × variables × output times) in a case")
