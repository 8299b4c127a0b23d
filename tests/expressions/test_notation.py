"""Formulas as notes and code spell them, against the same formulas in fdlab's own notation."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.errors import InputError
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.notation.reading import free_letters, read_constant, read_expression
from fdlab.expressions.notation.record import collect_readings
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.problems.symbols import T, X
from fdlab.problems.typed_equation import read_equation
from fdlab.schemes.typed.formula import Language
from fdlab.schemes.typed.update import UpdateScheme

PARAMETERS = {"r": 0.4, "c": 1.5, "theta": 0.3, "alpha": 2.0, "D_u": 3.0, "L": 2.0, "g": 9.8, "rho_0": 1.25}
PARAMETERS["kappa"] = parse("1 + x", Vocabulary(("x",)))
IN_X_AND_T = Vocabulary(("x", "t"), PARAMETERS)
UPWIND = "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"
HEAT = "u[n+1,j] = u[n,j] + r*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"


def update(text):
    return Language(PARAMETERS, 2).read_equations(text)


def equation(text, dimensions=1):
    return read_equation([text], PARAMETERS | {"nu": 0.1}, dimensions)


def expression(text):
    return read_expression(text, IN_X_AND_T)


def reading_of(read, *args):
    with collect_readings() as readings:
        read(*args)
    (reading,) = readings
    return reading


@pytest.mark.parametrize(
    ("text", "own"),
    [
        (r"u_j^{n+1} = u_j^n - \nu\left(u_j^n - u_{j-1}^n\right).", UPWIND),
        (r"\[ u^{n+1}_{i} = u^n_i - \nu \cdot \bigl[u^n_i - u^n_{i-1}\bigr] \tag{3} \]", UPWIND),
        (r"$u_m^{(k+1)} = u_m^{(k)} - \nu\,\Delta_- u_m^{(k)}$", UPWIND),
        (r"\mathbf{u}_j^{\text{new}} = \mathbf u_j^{old} - \nu (u_j^{old} - u_{j-1}^{old})", UPWIND),
        (r"u(x, t+\Delta t) = u(x,t) - \nu(u(x,t) - u(x-\Delta x, t))", UPWIND),
        ("u_j^(n+1) = u_j^n - nu*(u_j^n - u_(j-1)^n)", UPWIND),
        ("u[i][n+1] = u[i][n] - nu*(u[i][n] - u[i-1][n])", UPWIND),
        ("u[i] = un[i] - nu*(un[i] - un[i-1])", UPWIND),
        ("un[i] = u[i] - nu*(u[i] - u[i-1])", UPWIND),
        ("u(ix,it+1) = u(ix,it) - nu.*(u(ix,it) - u(ix-1,it));", UPWIND),
        ("u[t+1][x] = u[t][x] - nu*(u[t][x] - u[t][x-1])  # upwind", UPWIND),
        (r"{\displaystyle y_{i}^{j+1}=y_{i}^{j}-\nu \left[y_{i}^{j}-y_{i-1}^{j}\right].}", UPWIND),
        (r"u_i^p = \Delta{t}u_i^n; u_i^{n+1} = u_{i-1}^p", "u_p[j] = dt*u[n,j]; u[n+1,j] = u_p[j-1]"),
        ("u[n+1,j] = u[n,j] - ν(u[n,j] - u[n,j-1])", UPWIND),
        ("uⱼⁿ⁺¹ = uⱼⁿ + r(uⱼ₊₁ⁿ − 2uⱼⁿ + uⱼ₋₁ⁿ)", HEAT),
        ("𝑢ⱼⁿ⁺¹ = 𝑢ⱼⁿ + 𝑟δ²𝑢ⱼⁿ", HEAT),
        (r"u^{n+1} = (I + r\delta_x^2)u^n", HEAT),
        (r"u_{i,j+1} = u_{ij} + r(u_{i+1,j}-2u_{i,j}+u_{i-1,j})", HEAT),
        (r"u_n^{j+1} = u_n^j + r(u_{n+1}^j-2u_n^j+u_{n-1}^j)", HEAT),
        ("u[i,j+1] = u[i,j] + r*(u[i+1,j] - 2*u[i,j] + u[i-1,j])", HEAT),
        ("u[j+1,i] = u[j,i] + r*(u[j,i+1] - 2*u[j,i] + u[j,i-1])", HEAT),
        ("u[n,m+1] = u[n,m] + r*(u[n+1,m] - 2*u[n,m] + u[n-1,m])", HEAT),
        ("unew[j] = u[j] + r*(u[j+1] - 2*u[j] + u[j-1])", HEAT),
        (
            r"u_j^{n+1}=ru_{j+1}^n+(1-2r)u_j^n+ru_{j-1}^n",
            "u[n+1,j] = r*u[n,j+1] + (1 - 2*r)*u[n,j] + r*u[n,j-1]",
        ),
        (
            r"\dfrac{U^{n+1}_j-U^n_j}{k} + a\,\frac{U_{j+1}^n-U_{j-1}^n}{2h}=0",
            "(U[n+1,j] - U[n,j])/dt + a*(U[n,j+1] - U[n,j-1])/(2*dx) = 0",
        ),
        (
            "(T[i,k] - T[i,k-1])/dt = alpha*(T[i+1,k] - 2*T[i,k] + T[i-1,k])/dx^2",
            "(T[n,j] - T[n-1,j])/dt = alpha*(T[n,j+1] - 2*T[n,j] + T[n,j-1])/dx^2",
        ),
        (
            r"u_j^{n+1} = \frac{\Delta t}{\Delta x^2}u_j^nu_{j-1}^n + \frac{\Delta t}{(\Delta x)^2}|u_j^n|^2",
            "u[n+1,j] = dt/dx^2*u[n,j]*u[n,j-1] + dt/dx^2*abs(u[n,j])^2",
        ),
        (
            r"u_{j+\frac12}^{n+1/2} = \tfrac12(u_j^n+u_{j+1}^n) \\ u_j^{n+1} = \lambda f(u_{j-\frac{1}{2}}^{n+½})",
            "u[n+1/2,j+1/2] = 1/2*(u[n,j] + u[n,j+1]); u[n+1,j] = lam*f(u[n+1/2,j-1/2])",
        ),
        (
            "\\begin{aligned} u_j^* &= u_j^n, \\\\\n u_j^{n+1}\n &= u_j^* \\\\ &\\quad - \\tilde u_{j-1}."
            r"\end{aligned}",
            "u_star[j] = u[n,j]; u[n+1,j] = u_star[j] - u_tilde[j-1]",
        ),
        (
            r"F_{j+1/2} = \kappa_{j+1/2}u_j^{(1)},\; u_j^{n+1} = F_{j-1/2} + S(u_j^n, x_j, t^{n+1/2})",
            "F[j+1/2] = kappa[j+1/2]*u_1[j]; u[n+1,j] = F[j-1/2] + S(u[n,j], x[j], t + dt/2)",
        ),
        (
            r"(1-\theta r\delta^2)u^{n+1} = u^n",
            "u[n+1,j] - theta*r*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1]) = u[n,j]",
        ),
        (
            r"v_j^{n+1} = (1 + kD_0)v_j^n + \frac{k^2}{2}D_+D_-v_j^n",
            "v[n+1,j] = v[n,j] + dt*(v[n,j+1] - v[n,j-1])/(2*dx)"
            " + dt^2/2*((v[n,j+1] - v[n,j])/dx - (v[n,j] - v[n,j-1])/dx)/dx",
        ),
        (
            r"u_j^{n+1} = \Delta t D_+(\kappa u_j^n)",
            "u[n+1,j] = dt*(kappa[j+1]*u[n,j+1] - kappa[j]*u[n,j])/dx",
        ),
        (
            r"u_{j,k}^{n+1} = r\delta_y^2u_{j,k}^n + \Delta t D_{-x}u_{j,k}^n",
            "u[n+1,i,j] = r*(u[n,i,j+1] - 2*u[n,i,j] + u[n,i,j-1]) + dt*(u[n,i,j] - u[n,i-1,j])/dx",
        ),
        (r"T_{m,n}^{p+1} = T_{m+1,n}^p + T_{m,n-1}^p", "T[n+1,i,j] = T[n,i+1,j] + T[n,i,j-1]"),
        ("unew[i][j] = u[i+1][j] + u[i][j-1]", "u[n+1,i,j] = u[n,i+1,j] + u[n,i,j-1]"),
        ("u_new[i] = 2*u[i] - u_old[i+1]", "u[n+1,j] = 2*u[n,j] - u[n-1,j+1]"),
        ("u[i] = 2*u_n[i] - u_nm1[i+1]", "u[n+1,j] = 2*u[n,j] - u[n-1,j+1]"),
        (r"u_j^{n+1} = t^\alpha w_j^\theta + u_{j+1/2}^L", "u[n+1,j] = t^alpha*w[j]^theta + u_L[j+1/2]"),
        ("u_j^{n+1} = ν/2 (u_{j+1}^n - u_{j-1}^n)", "u[n+1,j] = nu/2*(u[n,j+1] - u[n,j-1])"),
    ],
)
def test_an_update_is_read_as_meant_and_the_reading_can_be_pasted_back(text, own):
    assert reading_of(update, text)["read_as"] == own
    with collect_readings() as readings:
        assert update(own) == update(reading_of(update, text)["read_as"]) == update(text)
    assert [reading["typed"] for reading in readings] == [text]


@pytest.mark.parametrize(
    ("text", "own"),
    [
        (r"\partial_t u + u\partial_x u = \nu\partial_x^2 u", "u_t + u*u_x = nu*u_xx"),
        ("uₜ + uuₓ = νuₓₓ", "u_t + u*u_x = nu*u_xx"),
        ("∂u/∂t + u ∂u/∂x = ν ∂²u/∂x²", "u_t + u*u_x = nu*u_xx"),
        (r"\frac{\partial T}{\partial t} = \alpha\frac{\partial^2 T}{\partial x^2}", "T_t = alpha*T_xx"),
        (r"\frac{\mathrm{d}u}{\mathrm{d}t} = d^2u/dx^2", "u_t = u_xx"),
        (r"\dot u = \frac{\partial}{\partial x}(\kappa(x) u_x)", "u_t = (kappa*u_x)_x"),
        (r"u_t(x,t) = \nabla\cdot(\kappa\nabla u)", "u_t = (kappa*u_x)_x"),
        ("u_t + 6uu_x + u_{xxx} = 0", "u_t + 6*u*u_x + u_xxx = 0"),
        (r"u_{tt} = c^2\nabla^2 u - \sin u", "u_tt = c^2*u_xx - sin(u)"),
        (r"(\partial_t + c\partial_x)u = ru(1-u)", "u_t + c*u_x = r*u*(1 - u)"),
        ("iu_t + 1/2 u_xx + |u|^2u = 0", "i*u_t + 1/2*u_xx + abs(u)^2*u = 0"),
        (r"i\psi_t = -\psi_{xx} + \psi^*\psi^2", "i*psi_t = -psi_xx + conj(psi)*psi^2"),
        ("u_t = u|u| - u", "u_t = u*abs(u) - u"),
        (
            r"h_t + (hu)_x = 0, \quad (hu)_t + \left(hu^2 + \frac12 gh^2\right)_x = 0",
            "h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + 1/2*g*h^2)_x = 0",
        ),
        (
            r"\begin{cases} u_t = D_u u_{xx} - uv^2 \\ v_t = uv^2 \end{cases}",
            "u_t = D_u*u_xx - u*v^2; v_t = u*v^2",
        ),
    ],
)
def test_an_equation_is_read_as_meant(text, own):
    assert reading_of(equation, text)["read_as"] == own
    assert equation(text) == equation(own)


def test_nabla_has_a_term_for_each_axis():
    text = r"u_t = \Delta u + \nabla\cdot(\kappa\nabla u) + \frac{\partial^2 u}{\partial x\partial y}"
    assert reading_of(equation, text, 2)["read_as"] == "u_t = u_xx + u_yy + ((kappa*u_x)_x + (kappa*u_y)_y) + u_xy"


x, t = 0.3, 0.7


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2pi", 2 * math.pi),
        ("sin(pi x) + sin(πx) + sin(pix)", 3 * math.sin(math.pi * x)),
        (r"\sin x \cdot \cos x", math.sin(x) * math.cos(x)),
        ("x(1 - x)", x * (1 - x)),
        (r"\sin 2\pi x \cos t", math.sin(2 * math.pi * x) * math.cos(t)),
        (r"\sin^2(\pi x/L) + \operatorname{sech}^2 x", math.sin(math.pi * x / 2) ** 2 + math.cosh(x) ** -2),
        (r"\rho_0 xe^{-x^2/(4t)}", 1.25 * x * math.exp(-(x**2) / (4 * t))),
        (r"\sqrt[3]{x}\sqrt2 - \frac12x^2t", x ** (1 / 3) * 2**0.5 - x**2 * t / 2),
        (r"1.5\times10^{-3}\log_{10} x", 1.5e-3 * math.log10(x)),
        (r"\max\{0, 1-|x-t|\} \cdot ||x|-1|", (1 - abs(x - t)) * abs(x - 1)),
        (r"\sum_{k=1}^{3} \frac{\sin(kx)}{k} + 1", sum(math.sin(k * x) / k for k in (1, 2, 3)) + 1),
        (r"\begin{cases} 1 & x < 0 \\ 2, & \text{if } 0 \le x < t \\ 3 & \text{otherwise} \end{cases}", 2),
        (r"{x + 1 \over t} - \frac{1}{\cot x}", (x + 1) / t - math.tan(x)),
        (r"-x^2\kappa", -(x**2) * (1 + x)),
    ],
)
def test_an_expression_has_its_value(text, value):
    assert evaluate(expression(text), {X: x, T: t}) == pytest.approx(value, rel=1e-14)


def test_a_flux_and_a_number():
    flux = Language().read_flux
    assert flux(r"\frac12 f(u_L) - \frac{h}{2k}u_R") is flux("1/2*f(uL) - dx/(2*dt)*uR")
    assert flux("au_L + u_Lu_R") is flux("a*uL + uL*uR")
    assert read_constant(r"\frac{3\pi}{2}") == 1.5 * math.pi


@pytest.mark.parametrize(
    ("read", "text", "advice", "under"),
    [
        (expression, "1/2x", "part of the denominator", "x"),
        (expression, "e^{-x^2/4t}", "part of the denominator", "t}"),
        (expression, "e^2x", "where this power ends", "2x"),
        (expression, r"\sin \pi x/L", "argument of sin", "/L"),
        (expression, r"\sin 2\pi(x - t)", "argument of sin", "(x"),
        (expression, r"\cos\theta\, x", "argument of cos", "x"),
        (equation, r"u_t = \cos L\, u_x", "argument of cos", "u_x"),
        (equation, r"u_t = u_{xx}, \quad x \in [0, 1]", "the formula alone", r"\in"),
        (update, r"u_{i,j}^{n+1} = g(u_{i,j}^n + 1)", "both a parameter and a function", "g("),
        (update, r"u_j^{n+1} = u_j^n - f_{j+1}^n", "Write f(u_j^n)", "f_"),
        (expression, r"\sin^{-1} x", "inverse", "1}"),
        (expression, r"2\frac12", "mixed number", r"\frac"),
        (expression, "x 2", "a factor, a power", "2"),
        (expression, "c(x)", "not a function", "(x)"),
        (expression, "kappa(x - t)", "not a function", "(x"),
        (expression, r"\frak{x}{2}", "Did you mean 'frac'", r"\frak"),
        (expression, r"\left(x", "never closed", "(x"),
        (expression, "2x + y", "'y' is not known", "y"),
        (expression, "\frac{x}{2}", "single quotes", " rac"),
        (equation, "u_t = \nu u_{xx}", "single quotes", " u u"),
        (equation, "u_t = \nu(u_{xx} + u)", "single quotes", " u("),
        (equation, "u_t + ux = 0", "u*x or u_x", "ux"),
        (equation, r"u_t = \partial_x \kappa \partial_x u", "may or may not act", r"\partial_x u"),
        (equation, r"u_t = \frac{\partial^2 u}{\partial x}", "orders", r"\partial^2"),
        (equation, "u_t + u^2_x = 0", "before the derivative", "u^2"),
        (equation, "h_t + (hu)_x = 0; (hu)_t + h_x = 0", "one unknown or a product", "hu)_t"),
        (update, "u_j^{n+1} = u_j^n - Δt/2Δx (u_{j+1}^n - u_{j-1}^n)", "denominator", "Δx"),
        (update, "u_j^n+1 = u_j^n", "belong to the index", "+1"),
        (update, "u[i+1,k+1] = u[i,k]", "which of i and k", "u[i+1"),
        (update, "u[j+1][n] = u[j][n] + u[j][n-1]", "which of j and n", "u[j+1"),
        (update, "u[j] = u[j] + r*u[j+1]", "new level from the old", "u[j] ="),
        (update, "u[i] = 2*u_1[i] - u_2[i]", "time levels of u, u_1, u_2", "u[i]"),
        (update, "unew[1:-1] = u[2:]", "slices", "[1:"),
        (update, "u_j^{n+1} = u_i^n", "do not match", "u_i"),
        (update, r"u_j^{n+1} = a(u_j^n)u_j^n", "not a function", "(u"),
        (update, r"u_j^{n+1} = a^+(u_j^n - u_{j-1}^n)", "max(a, 0)", "+("),
        (update, r"u_j^{n+1} = \frac{k\Delta t}{\Delta x^2}u_j^n", "'k' is not known", "k"),
        (update, r"u_j^{n+1} = u_j^n - \nu D_- u_j^n", "divides D₊", "D_-"),
        (update, r"u_j^{n+1} = u_j^n + b\Delta t\delta^2 u_j^n", "does not divide", r"\delta"),
        (update, r"\frac{u_j^{n+1} - u_j^n}{\Delta t} = b\delta^2 u_j^n", "does not divide", r"\delta"),
        (update, r"u_j^{n+1} = u_j^n - \nu\delta_x u_j^n", "books differ", r"\delta"),
        (update, r"u_j^{n+1} = \Delta t D_0(au_j^n)", "cannot move", "au"),
        (update, r"u_{i,j}^{n+1} = r\delta^2 u_{i,j}^n", "no direction", r"\delta"),
        (update, "^{n+1} = u_j^n", "the shell", "^{n"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_place(read, text, advice, under):
    with pytest.raises(InputError) as caught:
        read(text)
    message, shown, caret = str(caught.value).split("\n")
    assert advice in message
    assert shown[caret.index("^") :].startswith(under)


def test_what_was_taken_for_what_is_said():
    assert "square cells" in reading_of(update, r"u_{i,j}^{n+1} = \frac{k}{h^2}u_{i,j+1}^n")["notes"][-1]
    reading = reading_of(Language().read_equations, r"w_{i,j+1} = w_{i,j} - \frac{ak}{h}w_{i-1,j}")
    assert reading["notes"] == ["h is dx", "k is dt", "j counts the time steps"]


def test_a_parameter_keeps_a_letter_that_might_be_a_step():
    text = r"u_j^{n+1} = \frac{k\Delta t}{h^2}u_j^n"
    assert Language({"k": 3.0}).read_equations(text) == Language().read_equations("u[n+1,j] = 3*dt/dx^2*u[n,j]")


def test_bars_that_have_always_meant_or_still_do_and_say_so():
    assert expression("2|x| + 3") is expression("2 or x or +3")
    assert "write abs(z)" in reading_of(expression, "2|x| + 3")["notes"][0]


def test_free_letters_leave_out_the_steps_and_the_arrays():
    text = r"T_j^{n+1} = \frac{ck}{h}T_j^n + \sigma\theta T_{j+1}^n + sT_{j-1}^n"
    assert free_letters(text, Language().vocabulary()) == ("c", "sigma", "theta", "s")


@pytest.mark.parametrize(
    ("pde", "scheme", "own"),
    [
        ("u_t = u_xx", HEAT.replace("u[", "T["), HEAT),
        ("T_t = T_xx", HEAT.replace("u[", "Q["), HEAT),
        (
            "p_t + v_x = 0; v_t + p_x = 0",
            "P_j^{n+1} = V_{j+1}^n + P_j^n; V_j^{n+1} = V_j^n",
            "p[n+1,j] = v[n,j+1] + p[n,j]; v[n+1,j] = v[n,j]",
        ),
    ],
)
def test_a_scheme_may_call_the_unknown_by_another_letter(pde, scheme, own):
    steps = [UpdateScheme.read("", text, Language(PARAMETERS)).step(equation(pde)) for text in (scheme, own)]
    assert steps[0].stages == steps[1].stages


@pytest.mark.parametrize(
    ("heading", "read", "before"),
    [("Expressions", expression, ""), ("Equations", equation, ""), ("Schemes", update, "w_j^{n+1} = ")],
)
def test_the_manuals_tables_are_true(heading, read, before):
    page = (Path(__file__).parents[2] / "docs" / "notation.md").read_text(encoding="utf-8")
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*`) \| `(.*)` \|$", section, re.MULTILINE)
    assert len(rows) > 4
    for spellings, own in rows:
        for typed in re.findall("`(.*?)`", spellings):
            assert reading_of(read, before + typed)["read_as"].removeprefix("w[n+1,j] = ") == own


PIECES = (
    r"u x n j k h e r d 1 2 .5 + - * / ^ _ ( ) [ ] { } , ; = & | ' \\ \frac \partial \nabla \Delta \delta D_+ \tilde "
    r"\sin \sqrt \sum sum \left| \right| \begin{cases} \end{cases} \text{if} u_j^n u_x ⁿ ⱼ ² ½ ̃ ∂x \mathrm{1}"
)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*PIECES.split(), " ", "\n"]), max_size=9).map("".join))
def test_any_text_is_read_or_gets_fdlabs_error(text):
    for read, whole in ((expression, text), (equation, f"u_t = {text}"), (update, f"u_j^{{n+1}} = u_j^n + {text}")):
        try:
            assert read(whole) is not None
        except InputError as error:
            assert error.faults[0].message.strip()


@pytest.mark.parametrize("text", ["{" * 140 + "x" + "}" * 140, r"\sqrt" * 700 + " x", "x " * 1500, r"\,x^" * 900 + "x"])
def test_a_formula_that_is_too_deep_is_refused(text):
    with pytest.raises(InputError, match="nesting"):
        expression(text)


def test_operators_that_would_multiply_without_end_are_refused():
    with pytest.raises(InputError, match="once its operators are written out"):
        update("u_j^{n+1} = " + r"(1 + \delta^2)" * 40 + "u_j^n")
