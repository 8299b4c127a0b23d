"""The catalogue's updates, as a user would type them."""

from fdlab.schemes.built_in import plane_difference, second_difference


def _centred(level: str = "n") -> str:
    return f"(f(u[{level},j+1]) - f(u[{level},j-1]))"


def _other_terms(level: str = "n") -> str:
    return f"d*{second_difference(level)} + dt*S(u[{level},j])"


_TRAPEZOID = "dt/2*(S(u[n+1,j]) + S(u[n,j]))"
_CENTRED_SOURCE = f"{_TRAPEZOID} - nu*dt/4*(S(u[n,j+1]) - S(u[n,j-1]))"
# At level n, a damping source would make the second root of a leapfrog scheme grow.
_LEAPFROG_SOURCE = "dt*(S(u[n+1,j]) + S(u[n-1,j]))"
_ACCELERATION = "u[n+1,j] - 2*u[n,j] + u[n-1,j]"


def _bending(level: str = "n") -> str:
    return f"nu^2*{second_difference(level)} + dt^2*S(u[{level},j])"


LINE = {
    "upwind": f"u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) + {_other_terms()}",
    "lxf": f"u[n+1,j] = (u[n,j-1] + u[n,j+1])/2 - lam/2*{_centred()} + dt/2*(S(u[n,j-1]) + S(u[n,j+1]))",
    "lxw": f"u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - u[n,j-1]) + nu^2/2*{second_difference()} + {_CENTRED_SOURCE}",
    "ftcs": f"u[n+1,j] = u[n,j] - lam/2*{_centred()} + {_other_terms()}",
    "leapfrog": f"u[n+1,j] = u[n-1,j] - lam*{_centred()} + {_LEAPFROG_SOURCE}",
    "leapfrog4": (
        f"u[n+1,j] = u[n-1,j] - 4*nu/3*(u[n,j+1] - u[n,j-1]) + nu/6*(u[n,j+2] - u[n,j-2]) + {_LEAPFROG_SOURCE}"
    ),
    "beam_warming": (
        "u[n+1,j] = u[n,j] - nu/2*(3*u[n,j] - 4*u[n,j-1] + u[n,j-2]) + nu^2/2*(u[n,j] - 2*u[n,j-1] + u[n,j-2])"
        f" + {_TRAPEZOID} - nu*dt/2*(S(u[n,j]) - S(u[n,j-1]))"
    ),
    "fromm": (
        "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) - nu*(1 - nu)/4*(u[n,j+1] - u[n,j] - u[n,j-1] + u[n,j-2])"
        f" + {_CENTRED_SOURCE}"
    ),
    "downwind": f"u[n+1,j] = u[n,j] - nu*(u[n,j+1] - u[n,j]) + {_other_terms()}",
    "dufort_frankel": (
        "u[n+1,j] = u[n-1,j] - nu*(u[n,j+1] - u[n,j-1]) + 2*d*(u[n,j+1] - u[n+1,j] - u[n-1,j] + u[n,j-1])"
        f" + {_LEAPFROG_SOURCE}"
    ),
    "implicit_upwind": f"u[n+1,j] = u[n,j] - nu*(u[n+1,j] - u[n+1,j-1]) + {_other_terms('n+1')}",
    "btcs": f"u[n+1,j] = u[n,j] - lam/2*{_centred('n+1')} + {_other_terms('n+1')}",
    "crank_nicolson": (
        f"u[n+1,j] = u[n,j] - lam/4*({_centred('n+1')} + {_centred()})"
        f" + (d*{second_difference('n+1')} + d*{second_difference()})/2 + {_TRAPEZOID}"
    ),
    "wave_leapfrog": f"{_ACCELERATION} = {_bending()}",
    "wave_implicit": f"{_ACCELERATION} = {_bending('n+1')}",
    "wave_midpoint": f"{_ACCELERATION} = ({_bending('n+1')} + {_bending('n-1')})/2",
}
TWO_STEP = (
    "u[n+1/2,j+1/2] = (u[n,j] + u[n,j+1])/2 - lam/2*(f(u[n,j+1]) - f(u[n,j])) + dt/4*(S(u[n,j]) + S(u[n,j+1])); "
    "u[n+1,j] = u[n,j] - lam*(f(u[n+1/2,j+1/2]) - f(u[n+1/2,j-1/2])) + dt/2*(S(u[n+1/2,j+1/2]) + S(u[n+1/2,j-1/2]))"
)
# The box scheme for a wave that leaves through the far end (Mur's condition).
ABSORBING_END = "u[n+1,j] = u[n,j-1] + (nu - 1)/(nu + 1)*(u[n+1,j-1] - u[n,j])"


def _across_x(level: str = "n") -> str:
    return f"dt/(2*dx)*(f(u[{level},i+1,j]) - f(u[{level},i-1,j]))"


def _across_y(level: str = "n") -> str:
    return f"dt/(2*dy)*(g(u[{level},i,j+1]) - g(u[{level},i,j-1]))"


def _spreading(level: str = "n", along_x: str = "d_x", along_y: str = "d_y") -> str:
    return f"({along_x}*{plane_difference('x', level)} + {along_y}*{plane_difference('y', level)})"


def _plane_rate(level: str = "n") -> str:
    return f"{_spreading(level)} - {_across_x(level)} - {_across_y(level)} + dt*S(u[{level},i,j])"


def _plane_bending(level: str = "n") -> str:
    return f"{_spreading(level, 'nu_x^2', 'nu_y^2')} + dt^2*S(u[{level},i,j])"


def _donated_x(row: str = "j") -> str:
    return f"(max(nu_x, 0)*(u[n,i,{row}] - u[n,i-1,{row}]) + min(nu_x, 0)*(u[n,i+1,{row}] - u[n,i,{row}]))"


_DONATED_Y = "(max(nu_y, 0)*(u[n,i,j] - u[n,i,j-1]) + min(nu_y, 0)*(u[n,i,j+1] - u[n,i,j]))"
_DONOR_CELL = f"u[n+1,i,j] = u[n,i,j] - {_donated_x()} - {_DONATED_Y}"
_PLANE_ACCELERATION = "u[n+1,i,j] - 2*u[n,i,j] + u[n-1,i,j]"
_NEIGHBOURS = ("u[n,i+1,j]", "u[n,i-1,j]", "u[n,i,j+1]", "u[n,i,j-1]")
_ADI_X = f"d_x*{plane_difference('x', 'n+1/2')} - {_across_x('n+1/2')}"


def _adi_y(level: str) -> str:
    return f"d_y*{plane_difference('y', level)} - {_across_y(level)} + dt*S(u[{level},i,j])"


PLANE = {
    "upwind": f"{_DONOR_CELL} + {_spreading()} + dt*S(u[n,i,j])",
    "ctu": (
        f"{_DONOR_CELL} + max(nu_y, 0)*({_donated_x()} - {_donated_x('j-1')})"
        f" + min(nu_y, 0)*({_donated_x('j+1')} - {_donated_x()}) + dt*S(u[n,i,j])"
    ),
    "lxf": (
        f"u[n+1,i,j] = ({' + '.join(_NEIGHBOURS)})/4 - {_across_x()} - {_across_y()}"
        f" + dt/4*({' + '.join(f'S({each})' for each in _NEIGHBOURS)})"
    ),
    "lxw": (
        "u[n+1,i,j] = u[n,i,j] - nu_x/2*(u[n,i+1,j] - u[n,i-1,j]) - nu_y/2*(u[n,i,j+1] - u[n,i,j-1])"
        f" + nu_x^2/2*{plane_difference('x')} + nu_y^2/2*{plane_difference('y')}"
        " + nu_x*nu_y/4*(u[n,i+1,j+1] - u[n,i-1,j+1] - u[n,i+1,j-1] + u[n,i-1,j-1])"
        " + dt/2*(S(u[n+1,i,j]) + S(u[n,i,j]))"
        " - nu_x*dt/4*(S(u[n,i+1,j]) - S(u[n,i-1,j])) - nu_y*dt/4*(S(u[n,i,j+1]) - S(u[n,i,j-1]))"
    ),
    "ftcs": f"u[n+1,i,j] = u[n,i,j] + ({_plane_rate()})",
    "leapfrog": f"u[n+1,i,j] = u[n-1,i,j] - 2*({_across_x()} + {_across_y()}) + dt*(S(u[n+1,i,j]) + S(u[n-1,i,j]))",
    "btcs": f"u[n+1,i,j] = u[n,i,j] + ({_plane_rate('n+1')})",
    "crank_nicolson": f"u[n+1,i,j] = u[n,i,j] + (({_plane_rate('n+1')}) + ({_plane_rate()}))/2",
    "adi": (
        f"u[n+1/2,i,j] = u[n,i,j] + (({_ADI_X}) + ({_adi_y('n')}))/2; "
        f"u[n+1,i,j] = u[n+1/2,i,j] + (({_ADI_X}) + ({_adi_y('n+1')}))/2"
    ),
    "wave_leapfrog": f"{_PLANE_ACCELERATION} = {_plane_bending()}",
    "wave_implicit": f"{_PLANE_ACCELERATION} = {_plane_bending('n+1')}",
    "wave_midpoint": f"{_PLANE_ACCELERATION} = ({_plane_bending('n+1')} + {_plane_bending('n-1')})/2",
}


def _from_corners(level: str, low: str, high: str, share: str) -> tuple[str, str]:
    """The mean of four corners, and the change over a share of the step that their fluxes and sources give."""
    low_low, high_low, low_high, high_high = (f"u[{level},i{p},j{q}]" for q in (low, high) for p in (low, high))
    corners = (low_low, high_low, low_high, high_high)
    change = (
        f"{share}*(({' + '.join(f'S({each})' for each in corners)})/4"
        f" - (f({high_low}) - f({low_low}) + f({high_high}) - f({low_high}))/(2*dx)"
        f" - (g({low_high}) - g({low_low}) + g({high_high}) - g({high_low}))/(2*dy))"
    )
    return f"({' + '.join(corners)})/4", change


PLANE_TWO_STEP = (
    f"u[n+1/2,i+1/2,j+1/2] = {' + '.join(_from_corners('n', '', '+1', 'dt/2'))}; "
    f"u[n+1,i,j] = u[n,i,j] + {_from_corners('n+1/2', '-1/2', '+1/2', 'dt')[1]}"
)

# Lele's tridiagonal differences, as a user would type them under `space`.
COMPACT = {
    "compact4": (
        "u_x[j-1]/4 + u_x[j] + u_x[j+1]/4 = 3/4*(u[j+1] - u[j-1])/dx",
        "u_xx[j-1]/10 + u_xx[j] + u_xx[j+1]/10 = 6/5*(u[j+1] - 2*u[j] + u[j-1])/dx^2",
    ),
    "compact6": (
        "u_x[j-1]/3 + u_x[j] + u_x[j+1]/3 = (7/9*(u[j+1] - u[j-1]) + (u[j+2] - u[j-2])/36)/dx",
        "2/11*u_xx[j-1] + u_xx[j] + 2/11*u_xx[j+1] = "
        "(12/11*(u[j+1] - 2*u[j] + u[j-1]) + 3/44*(u[j+2] - 2*u[j] + u[j-2]))/dx^2",
    ),
}
