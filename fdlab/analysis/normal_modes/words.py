"""What the tests of the ends found, in words."""

from fdlab.analysis.normal_modes.findings import Mode, SideFinding
from fdlab.problems.grid import Grid

UNSTABLE = "The scheme is unstable with these ends."
SPECTRUM_ALONE = "In two dimensions the ends are judged by the spectrum alone, with no test of their normal modes."
NO_FIXED_STEP = "The ends are not judged, since the integrator picks its own steps."
TOO_LARGE = "The ends may make errors grow together, and the run is too large to check that beforehand."
NOT_THE_ENDS = "The radius exceeds 1 by no more than the equation, or the scheme without its ends, accounts for."
SLOW_GROWTH = "The radius exceeds 1, so errors grow slowly. That does not stop convergence, but would spoil a long run."
ONLY_ON_FEWER_CELLS = "The radius exceeds 1 on fewer cells, but on this grid errors do not grow enough to do harm."
ONE_MOMENT = "The radius is that of one moment, and the step changes as the run goes on, so it is not judged."
# These complete "The spectrum is ...".
AT_FASTEST_STATE = "for a periodic domain, linearised at the state with the fastest wave speed"
AT_MEAN_STATE = "linearised at the mean of the data"
_DIGITS = 4


def complex_text(value: complex) -> str:
    """With enough digits to tell its size from 1, unless that is 1."""
    gap, digits = abs(abs(value) - 1), _DIGITS
    while 1e-9 < gap < 10.0 ** (2 - digits):
        digits += 1
    real, imaginary = (part if abs(part) > 10.0**-_DIGITS * abs(value) else 0.0 for part in (value.real, value.imag))
    if not imaginary:
        return f"{real:.{digits}g}"
    if not real:
        return f"{imaginary:.{digits}g}i"
    return f"{real:.{digits}g} {'-' if imaginary < 0 else '+'} {abs(imaginary):.{digits}g}i"


def mode_numbers(z: complex, kappa: complex) -> str:
    return f"z = {complex_text(z)}, κ = {complex_text(kappa)}"


def _on_the_circle(mode: Mode, group_velocity: float | None) -> str:
    if group_velocity is None:
        what = "a mode with no group velocity builds up there"
    else:
        what = f"the end sends in a wave of its own, with group velocity {group_velocity:.4g}"
    return (
        f"is a generalised eigenvalue: {what}. Errors grow like a power of the number of cells, "
        "even if a run on one grid stays bounded."
    )


def about_end(finding: SideFinding) -> str:
    """Empty for a stable end."""
    mode = finding.mode
    if finding.kind == "unknown":
        return f"The {finding.name} end cannot be judged: {finding.reason}."
    if mode is None:
        return ""
    start = f"At the {finding.name} end, {mode_numbers(mode.z, mode.kappa)}"
    if finding.kind == "generalised eigenvalue":
        return f"{start} {_on_the_circle(mode, finding.group_velocity)}"
    return (
        f"{start} is an eigenvalue outside the unit circle: a mode that stays at that end grows by a factor of "
        f"{complex_text(abs(mode.z))} in each step."
    )


def together(grid: Grid, factor: float, is_radius: bool) -> str:
    if is_radius:
        what = f"the update matrix has spectral radius {factor:.6g}"
    else:
        what = f"errors grow by a factor of {factor:.6g} in each step"
    found = f"{UNSTABLE} On {grid.describe()}, {what}, which is more than the equation's own growth."
    return found if grid.dimensions == 2 else f"{found} It takes the left and right ends together to do that."


def no_matrix(reason: str) -> str:
    return f"What the ends do together cannot be judged: {reason}."
