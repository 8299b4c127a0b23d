"""Random equations, data, grids and ends."""

from dataclasses import replace

from problems import AXES, LENGTH, PERIODIC, Problem

KINDS_OF_END = ("dirichlet", "neumann", "wall", "outflow", "robin")
SCALARS = ("advection", "advection_diffusion", "heat", "scalar_law", "wave")
EQUATIONS = (*SCALARS, "system", "diffusing_system")
FLUIDS = {"shallow_water": ("h", "{velocity}"), "euler": ("rho", "{velocity}", "p")}


def _ripple(random, axes, moves):
    """It is periodic, below 1 in size, and has no symmetry."""

    def wave(highest):
        phase = [f"{random.randint(1, highest)}*pi*{axis}" for axis in axes]
        return f"sin({' + '.join([*phase, *['2*t'] * moves, str(random.randint(1, 60) / 10)])})"

    return f"({wave(1)} + {wave(3)}/2)/2"


def _speed(random):
    """It is never 1, at which a flux would be the unknown itself."""
    return random.choice([0.7, 1.3, -0.6, -1.2])


def _terms(random, equation, axes, is_linear, varying):
    """`varying` gives a factor for a coefficient, or nothing."""
    if equation in FLUIDS:
        names = " ".join(FLUIDS[equation]).format(velocity=" ".join("uv"[: len(axes)]))
        return {"fluid": equation, "variables": tuple(names.split())}
    variables = ("u",) if equation in SCALARS else random.choice([("p", "v"), ("u", "v")])
    first, last = variables[0], variables[-1]
    terms = {"variables": variables, "is_wave": equation == "wave"}
    if equation.startswith("advection"):
        terms["speeds"] = tuple(f"{_speed(random)}{varying()}" for _ in axes)
    if equation == "scalar_law":
        terms["fluxes"] = tuple((f"{_speed(random)}*u" + "^2/2" * (not is_linear),) for _ in axes)
    if equation.endswith("system"):
        bend = "" if is_linear else f" + {first}^3/9"
        terms["fluxes"] = tuple((f"{size}*{last}", f"0.8*{first}{bend}") for size in (0.9, 0.6)[: len(axes)])
    if equation in ("advection_diffusion", "heat", "diffusing_system"):
        terms["diffusion"] = tuple(f"{size}{varying()}" for size in (0.2, 0.15)[: len(variables)])
    if equation == "wave":
        terms["diffusion"] = ("0.64",)
    if random.random() < 0.5:
        power = "" if is_linear else "^3"
        terms["source"] = tuple(f"0.3{varying()} - 0.4*{other}{power}" for other in variables[::-1])
    return terms


def _ends(random, problem, axis, kind):
    """Two that suit the equation. One is of this kind, if that suits it."""
    is_system = len(problem.variables) > 1
    if (problem.speeds or problem.fluxes) and not is_system:
        # The flow must come in where there are data.
        inflow = kind if problem.diffusion and kind != "outflow" else "dirichlet"
        outflow = random.choice([kind, *KINDS_OF_END]) if problem.diffusion else "outflow"
        speed = problem.speeds[axis] if problem.speeds else problem.fluxes[axis][0]
        return (outflow, inflow) if speed.startswith("-") else (inflow, outflow)
    kinds = list(KINDS_OF_END if problem.diffusion else ("dirichlet", "wall", "outflow"))
    # A wall needs an equation that is its own mirror image.
    if is_system and not problem.fluid and (problem.source or len(problem.cells) > 1):
        kinds.remove("wall")
    return tuple(random.sample([kind if kind in kinds else random.choice(kinds), random.choice(kinds)], 2))


def random_problem(
    random, equations=EQUATIONS, dimensions=None, end="periodic", is_plain=False, cells=None, moves=None
):
    """A plain one is linear, with constant coefficients. It has no scheme yet."""
    axes = AXES[: dimensions or random.choice([1, 1, 2])]
    is_bounded = end != "periodic"
    fewest, most = (8, 12) if is_bounded else (2, 10 if len(axes) == 1 else 5)
    counts = tuple(cells or random.randint(fewest, most) for _ in axes)
    varies = not is_plain and random.random() < 0.5
    coefficient = f"(1 + {_ripple(random, axes, random.random() < 0.5)}/2)"

    def varying():
        return f"*{coefficient}" if varies and random.random() < 0.6 else ""

    terms = _terms(random, random.choice(equations), axes, is_plain or random.random() < 0.5, varying)
    if moves is None:
        moves = not is_bounded or random.random() < 0.5
    # A fluid is fast, and its ghosts must stay positive.
    gentleness = 3 if "fluid" in terms else 1
    ripples = [f"{_ripple(random, axes, moves)}/{3 * gentleness**2}" for _ in terms["variables"]]
    dx = LENGTH / max(*counts, 8)
    problem = Problem(
        cells=counts,
        points=random.choice(["nodes", "centers"]),
        dt=min(dx / 5, 0.75 * dx**2) / gentleness,
        steps=random.randint(6, 8),
        ends=(PERIODIC,) * len(axes),
        data=tuple(f"{mean} + {ripple}" for mean, ripple in zip((1, 0.7, 0.8, 0.9), ripples, strict=False)),
        parameters={"k": coefficient} if varies else {},
        **terms,
    )
    if not is_bounded:
        return problem
    # One axis of a rectangle may stay periodic.
    bounded = random.sample(range(len(axes)), random.randint(1, len(axes)))
    ends = (_ends(random, problem, axis, end) if axis in bounded else PERIODIC for axis in range(len(axes)))
    return replace(problem, ends=tuple(ends))
