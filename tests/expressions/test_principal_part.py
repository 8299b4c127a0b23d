"""The leading term as dx tends to 0, against series known by heart."""

import pytest

from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.principal_part import principal_part
from fdlab.problems.symbols import DX


@pytest.mark.parametrize(
    ("text", "power", "coefficient"),
    [
        ("(1 - cos(dx))/dx", 1, 1 / 2),
        ("(sin(dx) - dx)/dx^5", -2, -1 / 6),
        ("sqrt(4*dx + dx^2)", 1 / 2, 2),
        ("max(dx, 9*dx^2) - min(-dx, 1)", 1, 2),
        ("where(dx > dx^2, 3/dx, 1)", -1, 3),
        ("abs(dx^3 - 2*dx^2)", 2, 2),
    ],
)
def test_the_leading_term(text, power, coefficient):
    part = principal_part(parse(text, Vocabulary(("dx",), {})), DX)
    assert (part.power, evaluate(part.coefficient)) == pytest.approx((power, coefficient))
