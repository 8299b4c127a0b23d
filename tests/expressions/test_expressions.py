"""The parser and the trees, against NumPy and SymPy."""

import math
import pickle
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import UNARY_FUNCTIONS, evaluate
from fdlab.expressions.notation.reading import read_constant, read_expression
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.precise import as_decimal, evaluate_all
from fdlab.expressions.symbolic import to_sympy
from fdlab.expressions.typeset import LATEX, MATHML, typeset
from fdlab.problems.symbols import X
from fdlab.problems.typed_equation import read_equation
from fdlab.schemes.typed.update import UpdateScheme

IN_X = Vocabulary(("x",))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1.0e3", 1000),
        ("010", 10),
        ("2/3", 2 / 3),
        ("-x^2", -0.25),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("sin(π·x) − x²", 0.75),
        ("x⁻¹ × ½", 1),
        ("x.^2 .* 2./x;", 1),
        ("np.sin(numpy.pi*x) + math.e", 1 + math.e),
        ("SIN(Pi*X)", 1),
        ("0.25 <= x <= 0.75", 1),
        ("0.25 ≤ x < 0.5", 0),
        ("x > 0 & x < 0.4", 0),
        ("(x > 0) - (x > 1)", 1),
        ("x ~= 1 || x > 1", 1),
        ("1 if x < 0 else 2", 2),
        ("np.where(x > 0, max(1, 2, 3), 0)", 3),
        ("heaviside(x - 0.5)", 0.5),
        ("√(8*x)", 2),
    ],
)
def test_spellings(text, value):
    assert evaluate(read_expression(text, IN_X), {X: 0.5}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "U[n+1,i] = U[n,i] − ν·(U[n,i] − U[n,i−1])",
        "u(j,n+1) = u(j,n) - nu.*(u(j,n) - u(j-1,n));",
        "u[n+1, j] ← u[n, j] - NU*(u[n, j] - u[n, j - 1])",
    ],
)
def test_spellings_of_a_scheme(text):
    own = "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"
    steps = [UpdateScheme.read("", each).step(read_equation(["u_t + 2*u_x = 0"], {})) for each in (text, own)]
    assert steps[0].stages == steps[1].stages


def test_greek_names_of_the_step():
    spellings = (f"u[n+1,j] = {text}*u[n,j]" for text in ("λ*Δt/∆x", "lambda*dt/dx", "lam*dt/dx"))
    assert len({UpdateScheme.read("", text) for text in spellings}) == 1


@pytest.mark.parametrize(
    ("text", "advice", "under"),
    [
        ("2*sin(pix)", "Write 2*sin(pi*x)", "x"),
        ("sine(x)", "Did you mean 'sin'", "s"),
        ("x + y", "'y' is not known", "y"),
        ("exp(-T)", "'T' is not known", "T"),
        ("(1 + x", "never closed", "("),
        ("1 + * x", "breaks off", "*"),
        ("0,9", "decimal point", "9"),
        ("x % 2", "mod(", "%"),
        ("where(x, 1)", "Give it 3", "w"),
        ("x.real", "no meaning", "."),
    ],
)
def test_a_fault_gets_advice_and_a_caret(text, advice, under):
    with pytest.raises(InputError) as caught:
        read_expression(text, IN_X)
    message, shown, caret = str(caught.value).split("\n")
    assert advice in message
    assert shown[caret.index("^")] == under


@pytest.mark.parametrize(
    "text",
    ["9^9^9^9", "1/0", "1e999", "(" * 500 + "1" + ")" * 500, "-" * 3000 + "1", "1+" * 1500 + "1", "1" * 5000],
)
def test_numbers_past_the_limits_are_refused(text):
    with pytest.raises(InputError):
        read_constant(text)


PIECES = [
    *[
        "x",
        "u",
        "n",
        "j",
        "1",
        "2.5",
        "e",
        "pi",
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        ")",
        "[",
        "]",
        ",",
        "=",
        "<",
        "&",
        "~",
        "if",
        "else",
        "not",
        "sin",
        "where",
        "f",
        "S",
        "nu",
        ".",
        ":",
        "'",
        "_",
        "²",
        "λ",
    ],
    " ",
    "u[n,j]",
    "u[n+1,j]",
    "lambda",
]


@settings(max_examples=600)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=14).map("".join)))
def test_any_text_gives_a_tree_or_fdlabs_error(text):
    for is_read in (
        lambda: np.shape(evaluate(read_expression(text, IN_X), {X: np.ones(2)})) in ((), (2,)),
        lambda: UpdateScheme.read("", f"u[n+1,j] = u[n,j] + {text}").equations,
    ):
        try:
            assert is_read()
        except InputError as error:
            assert error.faults[0].message.strip()


@pytest.mark.parametrize(
    "text",
    [
        "open('ran', 'w')",
        "__import__('pathlib').Path('ran').touch()",
        "[x for x in (1,)]",
        "(lambda: 1)()",
        "x.__class__",
    ],
)
def test_text_never_runs(text):
    with pytest.raises(InputError):
        read_expression(text, IN_X)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x/2)" for name in sorted(UNARY_FUNCTIONS.keys() - {"abs", "sign", "floor", "ceil", "acosh"})),
        "acosh(2*x)",
        "x^x/(1 + x)",
        "atan2(x, 1 - x^2)",
    ],
)
def test_floats_decimals_and_derivatives_agree_with_sympy(text):
    tree, x = parse(text, IN_X), sympy.Symbol("x")
    symbolic = to_sympy(tree, lambda leaf: x)
    assert evaluate(tree, {X: 0.7}) == pytest.approx(float(symbolic.subs(x, 0.7)))
    assert float(evaluate_all((tree,), lambda leaf: as_decimal(0.7))[tree]) == pytest.approx(
        float(symbolic.subs(x, 0.7))
    )
    assert evaluate(differentiate(tree, X), {X: 0.7}) == pytest.approx(float(symbolic.diff(x).subs(x, 0.7)))


def test_a_deep_tree_pickles_to_itself():
    tree = parse("+".join(["x"] * 140), IN_X)
    assert pickle.loads(pickle.dumps(tree)) is tree


def test_typesetting_keeps_the_brackets_that_matter():
    right = UpdateScheme.read("", "u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - (u[n,j-1] - 1))^2").equations[0][1]
    assert (
        typeset(right, LATEX)
        == r"u^{n}_{j} - \frac{\nu}{2} \, {\left(u^{n}_{j + 1} - \left(u^{n}_{j - 1} - 1\right)\right)}^{2}"
    )
    assert ElementTree.fromstring(typeset(parse("x < 1", IN_X), MATHML)).find("mo").text == "<"
