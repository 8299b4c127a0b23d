"""Each property that needs no oracle, by name. It makes a trial from a source of random numbers."""

from functools import partial

from agreeing_paths import CASES_FOR, path_agrees
from laboratory import HAS_NUMBA
from mass import built_in_between_walls, built_in_flux_form, typed_flux_form
from random_problems import KINDS_OF_END
from substitution import substitution
from symmetries import mirror, shift, transpose
from textbook_forms import delta_form, runge_kutta

_ENDS = ("periodic", *KINDS_OF_END)
_IS_TYPED = {"typed": True, "built_in": False}

SHIFTS = {f"shift-{kind}": partial(shift, is_typed=is_typed) for kind, is_typed in _IS_TYPED.items()}
MIRRORS, TRANSPOSITIONS = (
    {
        f"{symmetry.__name__}-{kind}-{end}": partial(symmetry, is_typed=is_typed, end=end)
        for kind, is_typed in _IS_TYPED.items()
        for end in _ENDS
    }
    for symmetry in (mirror, transpose)
)
SUBSTITUTIONS = {f"substitution-{end}": partial(substitution, end=end) for end in _ENDS}
TABLEAUX = {
    f"tableau-{form}-{end}": partial(runge_kutta, form=form, end=end) for form in ("k", "shu_osher") for end in _ENDS
}
DELTA_FORMS = {f"delta_form-{end}": partial(delta_form, end=end) for end in _ENDS}
MASSES = {f"mass-{each.__name__}": each for each in (typed_flux_form, built_in_flux_form, built_in_between_walls)}
PATHS = {
    f"path-{path}-{kind}": partial(path_agrees, is_typed=is_typed, path=path)
    for path in CASES_FOR
    for kind, is_typed in _IS_TYPED.items()
    if HAS_NUMBA or not path.startswith("compiled")
}
PROPERTIES = SHIFTS | MIRRORS | TRANSPOSITIONS | SUBSTITUTIONS | TABLEAUX | DELTA_FORMS | MASSES | PATHS
