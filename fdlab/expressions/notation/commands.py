"""What each LaTeX command and special character stands for."""

import re

from fdlab.expressions.greek import GREEK

ACCENTS = {
    **{name: name for name in ("tilde", "bar", "hat", "check", "dot", "ddot")},
    "widetilde": "tilde",
    "overline": "bar",
    "widehat": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0305": "bar",
    "\u0302": "hat",
    "\u0307": "dot",
    "\u0308": "ddot",
}
NAMES = {
    **{name: name for name in (*GREEK, "hbar")},
    **{f"var{name}": name for name in ("epsilon", "theta", "kappa", "rho", "phi")},
    **{letter: name for name, letter in GREEK.items()},
    **dict.fromkeys(["∆", "△", "triangle"], "Delta"),
    **dict.fromkeys(["ħ", "ℏ"], "hbar"),
    "ell": "l",
    "imath": "i",
    "Re": "real",
    "Im": "imag",
    "√": "sqrt",
}
SIGNS = {
    **dict.fromkeys(["cdot", "times", "ast", "star", "⋆"], "*"),
    **dict.fromkeys(["le", "leq", "leqslant"], "<="),
    **dict.fromkeys(["ge", "geq", "geqslant"], ">="),
    **dict.fromkeys(["ne", "neq"], "!="),
    **dict.fromkeys(["land", "wedge", "∧"], "and"),
    **dict.fromkeys(["lor", "vee", "∨"], "or"),
    **dict.fromkeys(["lnot", "neg", "¬"], "not"),
    **dict.fromkeys(["leftarrow", "gets", "coloneqq"], "="),
    **dict.fromkeys(["frac", "dfrac", "tfrac", "cfrac"], "frac"),
    **dict.fromkeys(["partial", "∂"], "∂"),
    **dict.fromkeys(["nabla", "∇"], "∇"),
    **dict.fromkeys(["sum", "∑"], "∑"),
    **dict.fromkeys(["vert", "|", "∣"], "|"),
    **dict.fromkeys(["prime", "'", "′"], "'"),
    "lt": "<",
    "gt": ">",
    "div": "/",
    "over": "over",
    "_": "_",
    "^": "^",
    ";": ";",
    ":": ":",
}
# Each opening bracket, with the one that closes it.
BRACKETS = {"(": ")", "[": "]", "{": "}", "\\{": "\\}", "abs": "/abs", "floor": "/floor", "ceil": "/ceil"}
BRACKETS |= {"cases": "/cases"}
VISIBLE_BRACKETS = ("(", "[", "\\{")
BRACKET_COMMANDS = {
    "{": "\\{",
    "}": "\\}",
    "lbrace": "\\{",
    "rbrace": "\\}",
    "lbrack": "[",
    "rbrack": "]",
    "lvert": "abs",
    "rvert": "/abs",
    "lfloor": "floor",
    "rfloor": "/floor",
    "lceil": "ceil",
    "rceil": "/ceil",
}
_FUNCTIONS = (
    "sin cos tan cot sec csc sinh cosh tanh coth sech arcsin arccos arctan exp ln log sqrt max min sgn sign erf erfc"
)
FUNCTION_COMMANDS = _FUNCTIONS.split()
# Their argument is one word, never a product of letters.
UPRIGHT = ("mathrm", "operatorname", "text", "textrm", "mbox", "mathit", "textit", "mathsf", "mathtt")
BOLD = ("mathbf", "boldsymbol", "bm", "vec", "mathcal")
# These change the look alone.
LAYOUT = (
    *",;:!> ()[]\n",
    *("quad", "qquad", "left", "right", "displaystyle", "textstyle", "limits", "nonumber", "notag", "rm", "bf", "it"),
    *(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")),
)
_ENVIRONMENTS = "equation align aligned alignat eqnarray gather gathered split multline displaymath math"
ENVIRONMENTS = _ENVIRONMENTS.split()
# These say where a formula holds.
RANGES = ("in", "forall", "dots", "ldots", "cdots", "infty")
# How a line may start that is no remnant of \nu.
LINE_OF_U = r"u(?:[A-Za-z0-9]|[\[(]\s*[nij]\b|_[A-Za-z{]|\^\{?[n*(])"
COMMANDS = frozenset(
    name
    for name in (
        *ACCENTS,
        *NAMES,
        *SIGNS,
        *BRACKET_COMMANDS,
        *FUNCTION_COMMANDS,
        *UPRIGHT,
        *BOLD,
        *LAYOUT,
        "begin",
        "end",
    )
    if name.isascii() and name.isalpha()
)


def escaped_command(quoted: str) -> str:
    """A command whose backslash a double-quoted string would take for an escape, as it takes \\n from \\nu."""
    if re.search(r"\\\\[A-Za-z]", quoted):
        # Its backslashes have been doubled.
        return ""
    # In prose, a new line may start with 'e.g.'.
    found = re.findall(rf"\\(?!n{LINE_OF_U}|ne\b)([A-Za-z]+)", quoted)
    return next((f"\\{name}" for name in found if name in COMMANDS), "")
