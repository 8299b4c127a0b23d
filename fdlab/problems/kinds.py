"""The built-in kinds, as instances of the one equation."""

from collections.abc import Sequence
from dataclasses import replace

from fdlab.expressions.tree import ONE, ZERO, Node, number, total
from fdlab.problems.derivatives import derivative
from fdlab.problems.equation import Equation
from fdlab.problems.laws.eigensystem import times
from fdlab.problems.laws.euler import Euler
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.shallow_water import ShallowWater
from fdlab.problems.symbols import AXES, State, U, unknowns
from fdlab.problems.terms import equation_from

_FLUID_TEXTS = {
    (2, 1): ("h_t + (h*u)_x = 0", "(h*u)_t + (h*u^2 + g*h^2/2)_x = 0"),
    (3, 2): (
        "h_t + (h*u)_x + (h*v)_y = 0",
        "(h*u)_t + (h*u^2 + g*h^2/2)_x + (h*u*v)_y = 0",
        "(h*v)_t + (h*u*v)_x + (h*v^2 + g*h^2/2)_y = 0",
    ),
    (3, 1): (
        "rho_t + (rho*u)_x = 0",
        "(rho*u)_t + (rho*u^2 + p)_x = 0",
        "E_t + ((E + p)*u)_x = 0",
        "p = (gamma - 1)*(E - rho*u^2/2)",
    ),
    (4, 2): (
        "rho_t + (rho*u)_x + (rho*v)_y = 0",
        "(rho*u)_t + (rho*u^2 + p)_x + (rho*u*v)_y = 0",
        "(rho*v)_t + (rho*u*v)_x + (rho*v^2 + p)_y = 0",
        "E_t + ((E + p)*u)_x + ((E + p)*v)_y = 0",
        "p = (gamma - 1)*(E - rho*(u^2 + v^2)/2)",
    ),
}


def _diffusing(diffusion: Node, dimensions: int) -> Node:
    return total(derivative(diffusion * derivative(U, letter), letter) for letter in AXES[:dimensions])


def _scalar(transport: Node, words: Sequence[str], diffusion: Node, source: Node, dimensions: int) -> Equation:
    equation = equation_from((_diffusing(diffusion, dimensions) + source - transport,), dimensions=dimensions)
    form = "(b*u_{0})_{0}" if diffusion.varies else "b*u_{0}{0}"
    right = [form.format(letter) for letter in AXES[:dimensions] if equation.has_higher_order_terms]
    if equation.has_source:
        right.append("S")
    left = ["u_t", *words] if equation.has_transport else ["u_t"]
    return replace(equation, text=(f"{' + '.join(left)} = {' + '.join(right) or 0}",))


def advection(speeds: State = (ONE,), diffusion: Node = ZERO, source: Node = ZERO) -> Equation:
    """u_t + speed u_x = (diffusion u_x)_x + source, with a speed for each axis."""
    transport = total(speed * derivative(U, letter) for speed, letter in zip(speeds, AXES, strict=False))
    words = ["a*u_x"] if len(speeds) == 1 else ["a_x*u_x", "a_y*u_y"]
    return _scalar(transport, words, diffusion, source, len(speeds))


def conservation(fluxes: State, diffusion: Node = ZERO, source: Node = ZERO) -> Equation:
    transport = total(derivative(flux, letter) for flux, letter in zip(fluxes, AXES, strict=False))
    return _scalar(transport, ["f_x", "g_y"][: len(fluxes)], diffusion, source, len(fluxes))


def wave(speeds: State = (ONE,), source: Node = ZERO) -> Equation:
    """u_tt = speed² u_xx + source."""
    bending = total(speed**2 * derivative(U, 2 * letter) for speed, letter in zip(speeds, AXES, strict=False))
    equation = equation_from((bending + source,), time_orders=(2,), dimensions=len(speeds))
    right = "a^2*u_xx" if len(speeds) == 1 else "a_x^2*u_xx + a_y^2*u_yy"
    return replace(equation, text=(f"u_tt = {right}" + (" + S" if equation.has_source else ""),))


def linear_system(matrices: Sequence[Sequence[Sequence[float]]], names: tuple[str, ...]) -> Equation:
    """q_t + matrix q_x = 0, with a matrix for each axis."""
    rates = [ZERO] * len(names)
    for matrix, letter in zip(matrices, AXES, strict=False):
        slopes = tuple(derivative(q, letter) for q in unknowns(len(names)))
        for index, term in enumerate(times(tuple(tuple(map(number, row)) for row in matrix), slopes)):
            rates[index] = rates[index] - term
    text = "q_t + A*q_x = 0" if len(matrices) == 1 else "q_t + A*q_x + B*q_y = 0"
    return replace(equation_from(tuple(rates), names, dimensions=len(matrices)), text=(text,))


def _fluid(laws: tuple[Fluid, ...], names: tuple[str, ...]) -> Equation:
    state, nothing = unknowns(len(names)), (ZERO,) * len(names)
    transport = tuple(tuple(-derivative(flux, AXES[law.axis]) for flux in law.flux(state)) for law in laws)
    return Equation(
        names,
        transport,
        laws,
        higher_order_terms=nothing,
        source=nothing,
        time_orders=(1,) * len(names),
        speeds=(None,) * len(laws),
        axes=tuple(range(len(laws))),
        to_conserved=laws[0].conserved(state),
        to_primitive=laws[0].primitive(state),
        text=_FLUID_TEXTS[len(names), len(laws)],
    )


def shallow_water(gravity: float, dimensions: int = 1) -> Equation:
    laws = tuple(ShallowWater(gravity, dimensions=dimensions, axis=axis) for axis in range(dimensions))
    return _fluid(laws, ("h", *"uv"[:dimensions]))


def euler(gamma: float, dimensions: int = 1) -> Equation:
    laws = tuple(Euler(gamma, dimensions=dimensions, axis=axis) for axis in range(dimensions))
    return _fluid(laws, ("rho", *"uv"[:dimensions], "p"))


def with_system_source(equation: Equation, source: State) -> Equation:
    """`source` is in the primitive variables, with one tree for each conserved variable."""
    if all(tree is ZERO for tree in source):
        return equation
    from_conserved = dict(zip(equation.state, equation.primitive(equation.state), strict=True))
    sourced = replace(equation, source=source)
    text = [line.replace("= 0", f"= S_{index + 1}") for index, line in enumerate(equation.text)]
    if len(text) == 1:
        text = [equation.text[0].replace("= 0", "= S")]
    return replace(sourced.with_source(sourced.source_at(tuple(from_conserved.values()))), text=tuple(text))
