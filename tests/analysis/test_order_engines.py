"""The two engines for an order agree. One expands the linearised step in symbols, and one measures a step's error."""

import pytest

from fdlab.analysis.accuracy.order import order_in_time, order_of
from fdlab.analysis.accuracy.truncation_error import Setting
from fdlab.analysis.symbolic.error_terms import Errors
from fdlab.analysis.symbolic.model import standard
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.problems.typed_equation import read_equation
from fdlab.schemes.catalogue import CATALOGUE, applied_to, named_scheme
from fdlab.schemes.space.differences import SPACES
from fdlab.schemes.time.method_of_lines import STEPPERS

LINE = {"advection": "u_t + u_x = 0", "heat": "u_t = u_xx", "wave": "u_tt = u_xx"}
PLANE = {"advection": "u_t + u_x + 0.7*u_y = 0", "heat": "u_t = u_xx + u_yy"}
NAMES = dict.fromkeys(
    [
        *CATALOGUE,
        *(f"{space}+ssprk2" for space in SPACES),
        *(f"central4+{stepper}" for stepper in STEPPERS if named_scheme(f"central4+{stepper}").has_fixed_step),
    ]
)
RATIO = 0.3


@pytest.mark.parametrize("name", NAMES)
def test_the_engines_agree_on_every_equation_that_a_scheme_fits(name):
    is_for_plane = name in CATALOGUE and CATALOGUE[name].family == "two-dimensional"
    dimensions, texts = (2, PLANE) if is_for_plane else (1, LINE)
    equations = {kind: read_equation([text], {}, dimensions) for kind, text in texts.items()}
    measured, expanded = {}, {}
    for kind, equation in equations.items():
        scheme = applied_to(named_scheme(name), equation)
        if scheme.why_inapplicable(equation):
            continue
        errors = Errors(ModelProblem.of(named_scheme(name), standard(kind, dimensions)))
        # With dt ∝ dx the error in time shows, and with dx³ that in space. An error that does not vanish is order 0.
        for exponent in (1, 2, 3):
            measured[kind, exponent] = order_of(scheme, equation, Setting(RATIO, exponent))
            expanded[kind, exponent] = max(errors.order(exponent), 0)
        # With a term such as Du Fort and Frankel's dt²/dx², there is no limit as dx → 0 at a fixed dt.
        if all(in_space >= 0 for _, in_space in errors.powers):
            measured[kind, "time"] = order_in_time(scheme, equation, Setting(RATIO))
            expanded[kind, "time"] = errors.order_time
    assert measured
    assert measured == expanded
