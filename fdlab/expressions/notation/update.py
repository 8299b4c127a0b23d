"""Work out what the letters of an update mean: which index is time, which array is the new level, and h and k."""

import re
from collections.abc import Sequence
from fractions import Fraction

from fdlab.expressions.notation.cursor import Doubts
from fdlab.expressions.notation.scope import STEP_LETTERS, Scope
from fdlab.expressions.notation.terms import Index, NotationTerm, changed, joined, numeral, parts

# The endings of the arrays that hold one unknown's levels, oldest first.
_AGES = (
    ("nm2", "older", "oldold"),
    ("nm1", "old", "prev", "previous"),
    ("n", "now", "cur"),
    ("",),
    ("np1", "new", "next"),
)
_ENDING = re.compile(rf"^(.+?)_?({'|'.join(ending for age in _AGES for ending in age)}|\d)$", re.IGNORECASE)


def values_in(*terms: NotationTerm) -> list[NotationTerm]:
    return [part for part in parts(*terms) if part.op == "value"]


def _offset(value: NotationTerm, letter: str) -> Fraction | None:
    return next((index.offset for index in value.indices if index.letter == letter), None)


def _advances(equation: NotationTerm, letter: str) -> bool:
    """Whether the whole left side stands a step on, and nothing on the right stands further."""
    left, right = ({_offset(value, letter) for value in values_in(side)} - {None} for side in equation.args)
    return (
        len(left) == 1 and left <= {1} and bool(right - left) and all(each is not None and each <= 1 for each in right)
    )


def _differenced_in_time(equation: NotationTerm) -> set[str]:
    """The letters that alone vary in the numerator of a quotient by dt."""
    found = set()
    for part in parts(equation):
        if part.op == "/" and [each.text for each in parts(part.args[1]) if each.op == "name"] == ["dt"]:
            indices = {index for value in values_in(part.args[0]) for index in value.indices}
            varying = {
                one.letter for one in indices for other in indices if one.letter == other.letter and one != other
            }
            found |= varying if len(varying) == 1 else set()
    return found


def _time_letter(equations: Sequence[NotationTerm], doubts: Doubts) -> str:
    values = values_in(*equations)
    letters = list(dict.fromkeys(index.letter for value in values for index in value.indices))
    raised = {index.letter for value in values for index in value.indices if index.is_raised}
    shown = set().union(*map(_differenced_in_time, equations))
    shown |= {letter for letter in letters for equation in equations if _advances(equation, letter)}
    by_custom = raised or {"t"} & set(letters) or ({"n"} & set(letters) if set(letters) <= set("nij") else set())
    if len(raised) == 1 and shown == {"n"} and len(letters) == 2:
        by_custom = shown
    if len(by_custom) == 1 and (not shown or by_custom <= shown):
        return by_custom.pop()
    if len(shown) == 1 and not by_custom:
        return shown.pop()
    if "n" in letters and "m" not in letters and not (shown or by_custom):
        return "n"
    remedy = "Write n for the level and j for the point, as in u[n+1,j] or u_j^{n+1}."
    raise doubts.at(values[0], f"fdlab cannot tell which of {' and '.join(letters)} counts the time steps. {remedy}")


def _levels_by_name(equations: Sequence[NotationTerm], doubts: Doubts) -> dict[str, tuple[str, int]]:
    """For arrays such as unew and u: the unknown that each holds, and its level."""
    families: dict[str, dict[str, str]] = {}
    for name in dict.fromkeys(value.text for value in values_in(*equations)):
        stem, ending = _ENDING.findall(name)[0]
        families.setdefault(stem, {})[name] = ending.lower()
    assigned = [equation.args[0].text for equation in equations if equation.args[0].op == "value"]
    levels: dict[str, tuple[str, int]] = {}
    for stem, endings in families.items():
        ages = {name: age for name, ending in endings.items() for age, usual in enumerate(_AGES) if ending in usual}
        oldest_first = sorted(ages, key=ages.__getitem__)
        # un is the old level in some courses, and the new one in others. So are u1 and u_1.
        if (
            len(endings) == 2
            and len(set(assigned) & set(endings)) == 1
            and not set(endings.values()) - {"", "n", *"0123"}
        ):
            oldest_first = sorted(endings, key=assigned.__contains__)
        elif len(set(ages.values())) < len(endings) or {"nm1", "np1"} == set(endings.values()):
            first = next(value for value in values_in(*equations) if value.text in endings)
            remedy = f"Write {stem}[n+1,j], {stem}[n,j] and {stem}[n-1,j]."
            raise doubts.at(first, f"fdlab cannot tell the time levels of {', '.join(endings)}. {remedy}")
        if len(endings) > 1:
            levels |= {name: (stem, 1 - age) for age, name in enumerate(reversed(oldest_first))}
    return levels


def _space_letters(values: Sequence[NotationTerm], time: str, doubts: Doubts) -> list[str]:
    """In the order of the axes."""
    axes: list[str] = []
    for value in values:
        own = [index.letter for index in value.indices if index.letter != time]
        own = sorted(own) if set(own) in ({"i", "j"}, {"x", "y"}) else own
        axes = axes or own
        is_repeated = len({index.letter for index in value.indices}) < len(value.indices)
        if own and (own != axes or len(own) > 2 or is_repeated):
            remedy = "Use one letter for the level and one for each axis, in the same order throughout."
            raise doubts.at(value, f"the indices of this value do not match the others, or are too many. {remedy}")
    return axes


def _with_stage_label(leaf: NotationTerm) -> NotationTerm:
    """Beside level n, the p of u_j^p marks a predicted value, and c a corrected one."""
    labels = [index for index in leaf.indices if index.is_raised and not index.offset and index.letter in "pc"]
    if not labels:
        return leaf
    indices = tuple(index for index in leaf.indices if index not in labels)
    return leaf._replace(text=f"{leaf.text}_{labels[0].letter}", indices=indices)


def with_own_indices(
    equations: Sequence[NotationTerm], doubts: Doubts, notes: list[str]
) -> tuple[list[NotationTerm], str]:
    """The equations with n for time and j, or i and j, for space; and their axes."""
    if any(Index("n", is_raised=True) in value.indices for value in values_in(*equations)):
        equations = [changed(equation, _with_stage_label) for equation in equations]
    values = values_in(*equations)
    letters = {index.letter for value in values for index in value.indices}
    is_raised = any(index.is_raised for value in values for index in value.indices)
    levels = {} if is_raised or ("n" in letters and len(letters) > 1) else _levels_by_name(equations, doubts)
    if not (levels or is_raised or len(letters) > 1):
        remedy = "Write u[n+1,j] = u[n,j] + ..., or unew[j] = u[j] + ..."
        raise doubts.at(values[0], f"nothing tells the new level from the old one. {remedy}")
    time = "" if levels else _time_letter(equations, doubts)
    space = _space_letters(values, time, doubts)
    along_y = any(part.op == "operator" and Index("y") in part.indices for part in parts(*equations))
    own_space = "ij" if len(space) == 2 or (along_y and not space) else "j"
    renamed = {time: "n", **dict(zip(space, own_space, strict=False))}
    if time not in ("n", ""):
        notes.append(f"{time} counts the time steps")
    if len(space) == 2 and space != ["i", "j"]:
        notes.append(f"{space[0]} runs along x, and {space[1]} along y")
    notes += [f"{name} is level {Index('n', Fraction(level))}" for name, (_, level) in levels.items()]

    # The books that write y for the computed solution have no second axis.
    if len(own_space) == 1 and {"y", "u"} & {value.text for value in values} == {"y"}:
        values = [value for value in values if value.text == "y"]
        equations = [
            changed(each, lambda leaf: leaf._replace(text="u") if leaf in values else leaf) for each in equations
        ]

    def with_own(leaf: NotationTerm) -> NotationTerm:
        if leaf.op != "value":
            return leaf
        name, level = levels.get(leaf.text, (leaf.text, None))
        offsets = {renamed[index.letter]: index.offset for index in leaf.indices}
        if level is not None:
            offsets["n"] = Fraction(level)
        if name == "t" and set(offsets) == {"n"}:
            return _time_at(offsets["n"])
        own = ("n" if "n" in offsets else "") + own_space
        return leaf._replace(text=name, indices=tuple(Index(each, offsets.get(each, Fraction(0))) for each in own))

    return [changed(equation, with_own) for equation in equations], "xy"[: len(own_space)]


def _time_at(level: Fraction) -> NotationTerm:
    now, step = NotationTerm("name", text="t"), NotationTerm("name", text="dt")
    if abs(level.numerator) > 1:
        step = joined("*", numeral(abs(level.numerator)), step)
    if level.denominator > 1:
        step = joined("/", step, numeral(level.denominator))
    return joined("+" if level > 0 else "-", now, step) if level else now


def with_steps(terms: Sequence[NotationTerm], scope: Scope, notes: list[str]) -> list[NotationTerm]:
    """h and k are the steps only as a pair: beside Δt, k is more likely a conductivity, and alone a mesh ratio."""
    used = {part.text for part in parts(*terms) if part.op == "name"}
    arrays = {value.text for value in values_in(*terms)}
    meant = {name: STEP_LETTERS[name] for name in sorted(used - arrays) if scope.is_step_letter(name)}
    if "tau" in meant:
        meant.pop("k", None)
    meant = {name: step for name, step in meant.items() if step not in used}
    present = used | set(meant.values())
    divides = any(part.op == "operator" and part.text[:2] in ("D+", "D-", "D0") for part in parts(*terms))
    if "dt" not in present or not ("dx" in present or divides):
        return list(terms)
    notes += [f"{name} is {step}" for name, step in meant.items()]
    if "h" in meant and "dy" in scope.vocabulary.symbols and "dy" not in present:
        notes.append("along y, h is right only on square cells")
    return [
        changed(term, lambda leaf: leaf._replace(text=meant.get(leaf.text, leaf.text)) if leaf.op == "name" else leaf)
        for term in terms
    ]
