"""Typeset formulas say what their trees do."""

import zlib
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.greek import GREEK
from fdlab.expressions.notation.reading import read_expression, read_update
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.tree import Node, field, fold, is_sample, locate, named, number
from fdlab.expressions.typeset import LATEX, MATHML, typeset

NAMES = ("x", "t", "a", "nu", "lam", "dt", "dx", "Omega", "rho_0", "c1", "Du", "sigma_max")
ANY_FORMULA = Vocabulary(NAMES, grid_values=True)


def tree_of(text):
    return parse(text, ANY_FORMULA if "[" in text else Vocabulary.of_names_in(text))


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("sin(theta/2)^4", r"\sin^{4}\left(\frac{\theta}{2}\right)"),
        ("sin(x)^-1", r"{\sin\left(x\right)}^{-1}"),
        ("u[n+1/2,j-1/2]", "u^{n + 1/2}_{j - 1/2}"),
        ("T[n-1,i+1,j]", "T^{n - 1}_{i + 1, j}"),
        ("u_star[j]^2", r"{\left(u^{*}_{j}\right)}^{2}"),
        ("u_tilde[n+1,j] + F_x[j+1/2]", r"\tilde{u}^{n + 1}_{j} + F_{x, j + 1/2}"),
        ("psi_t == (k*psi_x)_x + u_xxx", r"\psi_{t} = \left(k \, \psi_{x}\right)_{x} + u_{xxx}"),
        ("2e-5*dy*eps", r"2 \cdot {10}^{-5} \, \Delta y \, \epsilon"),
        ("a*(-b*c)", r"a \, \left(-b \, c\right)"),
        ("(a or b) and c", r"\left(a \lor b\right) \land c"),
    ],
)
def test_latex(text, latex):
    assert typeset(tree_of(text), LATEX) == latex


def test_mathml_puts_the_point_below_and_the_level_above():
    scripts = ElementTree.fromstring(typeset(tree_of("u_bar[n+1/2,i,j-1]"), MATHML))
    assert (scripts.tag, scripts[0].tag) == ("msubsup", "mover")
    assert ["".join(part.itertext()) for part in scripts] == ["u¯", "i,j−1", "n+1/2"]


def test_every_greek_name_is_its_letter():
    for name, letter in GREEK.items():
        own = "lam" if name == "lambda" else name
        assert typeset(named(own), LATEX) == "\\" + name
        assert typeset(named(own), MATHML) == f"<mi>{letter}</mi>"
        assert read_expression(f"2{letter}", Vocabulary((own,))) is Node("mul", (number(2), named(own)))


def operations(names, *operands):
    return st.builds(lambda op, *args: Node(op, args), st.sampled_from(names.split()), *operands)


def grown(trees):
    return st.one_of(
        operations("add sub mul div pow", trees, trees),
        operations("mul sub", trees, trees),
        operations("lt ge eq and or min max", trees, trees),
        operations("neg abs not sqrt sin cosh exp atan floor log10", trees),
        operations("where", trees, trees, trees),
    )


NUMBERS = st.sampled_from([0, 1, 2, 3, 12, 0.5, -1, -2.5, 1e-5, 2.5e12]).map(number)
SYMBOLS = st.sampled_from([*map(named, NAMES), Node("pi"), Node("e")])
SAMPLES = st.builds(
    lambda name, level, offset: field(name, level, indices="nj").at(offset),
    st.sampled_from(["u", "T", "rho", "u_tilde", "u_star", "F_x"]),
    st.sampled_from([-1, 0, 0.5]),
    st.sampled_from([-2, -0.5, 0, 1]),
)
ARGUMENTS = {"mfrac": 2, "msup": 2, "msub": 2, "mover": 2, "msubsup": 3}


def value_of(tree):
    """Each symbol and each grid value has a value of its own, so a wrong name or index changes the result."""

    def valued(node, args):
        if is_sample(node) or node.op == "symbol":
            identity = repr(locate(node) if is_sample(node) else node.value)
            return number(0.1 + zlib.crc32(identity.encode()) / 2**31)
        return Node(node.op, tuple(args), node.value)

    return evaluate(fold(tree, valued))


@settings(max_examples=300)
@given(st.recursive(NUMBERS | SYMBOLS | SAMPLES, grown, max_leaves=8))
def test_a_formula_typeset_and_read_back_has_the_same_value(tree):
    latex = typeset(tree, LATEX)
    ((_, again),) = read_update([rf"w^{{n+1}}_j = ({latex})"], ANY_FORMULA)
    assert value_of(again) == pytest.approx(value_of(tree), rel=1e-9, nan_ok=True), latex
    for element in ElementTree.fromstring(typeset(tree, MATHML)).iter():
        assert len(element) == ARGUMENTS.get(element.tag, len(element))
