"""YAML has its own use for LaTeX's backslashes, braces and commas."""

import pytest

from fdlab.errors import InputError
from fdlab.experiment.cases.flags import read_value
from fdlab.experiment.document.values import dump, read_document


def read(text):
    return read_document(text, "file", [])


@pytest.mark.parametrize(
    "text",
    [
        r'pde: "u_t = \nu u_{xx}"',
        r'pde: "u_t = \nu(u_xx + u_yy)"',
        r'pde: "\partial_t u = u_xx"',
        r'initial: {u: "\tanh(x)"}',
        "scheme: {update: u_j^{n+1} = u_j^n}",
        r"initial: [\sin x\,\cos x]",
        r"initial: {\displaystyle \sin x}",
        r"pde: {\frac {\partial u}{\partial t}} = u_xx",
    ],
)
def test_latex_that_yaml_would_alter_is_refused(text):
    with pytest.raises(InputError, match=r"file:1: .*single quotes"):
        read(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"key: u_t = \frac{\nu}{2}u_{xx}", r"u_t = \frac{\nu}{2}u_{xx}"),
        (r"key: '{\nu u_{i,j}^n}'", r"{\nu u_{i,j}^n}"),
        (r'key: "\\nu u"', r"\nu u"),
        (r'key: "w[j] = 1\nu[n+1,j] = w[j]"', "w[j] = 1\nu[n+1,j] = w[j]"),
    ],
)
def test_other_text_comes_through_and_is_saved_as_it_is(text, value):
    assert read(text) == read(dump(read(text))) == {"key": value}


def test_an_argument_in_braces_is_latex_unless_it_has_keys():
    assert read_value(r"{\displaystyle u_j^{n+1} = u_j^n}", "") == r"{\displaystyle u_j^{n+1} = u_j^n}"
    assert read_value("[u_j^{n+1} - u_j^n]/dt = 0", "") == "[u_j^{n+1} - u_j^n]/dt = 0"
    assert read_value(r"{update: 'u_j^{n+1} = \nu'}", "") == {"update": r"u_j^{n+1} = \nu"}


def test_a_description_keeps_the_escapes_of_yaml():
    assert read(r'description: "first\nu is shown"') == {"description": "first\nu is shown"}
