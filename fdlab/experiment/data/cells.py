"""Read cells as numbers, whichever marks they use for decimals and for thousands."""

import cmath
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fdlab import names
from fdlab.errors import InputError

_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
# These group thousands, and are never a decimal mark.
_GAPS = " \u00a0\u2009\u202f'’"
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)
_START_OF_NUMBER = re.compile(r"[-+]?[.,]?[0-9]")
_DATE_OR_TIME = re.compile(r"[0-9]{1,4}([-/])[0-9]{1,2}\1[0-9]|[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{2,4}\b|[0-9]+:[0-9]{2}")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Such as #N/A or #DIV/0!.
ERROR_VALUE = r"#(N/[AD]\b|NV\b|[A-Z/0¡]+[!?]|#{3,}[,;\t])"
_MISSING = re.compile(rf"{ERROR_VALUE}|(?i:n/?a|null|none|missing|\*{{3,}})$")
# Numbers, by their decimal mark. Fortran has D and Q for E, and drops the letter before three digits.
_UNSIGNED = {
    mark: rf"(?:[0-9]?[{mark}][0-9]+[-+][1-3][0-9]{{2}}|"
    rf"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdDqQ][-+]?[0-9]+)?)"
    for mark in _MARK_NAMES
}
_EXPONENT = re.compile(r"[dDqQ]|(?<=[0-9])(?=[-+])")
_UNGROUPED = {mark: re.compile(rf"[-+]?{digits}") for mark, digits in _UNSIGNED.items()}
# NumPy's older versions write (1+-2j).
_COMPLEX = {
    mark: re.compile(rf"(\()?(?:(?P<real>[-+]?{digits})(?=[-+]))?\+?(?P<imag>[-+]?{digits})(?:im|[ij])(?(1)\))")
    for mark, digits in _UNSIGNED.items()
}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{other}{_GAPS}])[0-9]{{3}}(\1[0-9]{{3}})*([{mark}][0-9]*)?")
    for mark, other in _OTHER_MARK.items()
}
_WITHOUT_GROUPING = {mark: str.maketrans(mark, ".", other + _GAPS) for mark, other in _OTHER_MARK.items()}


class Cell(NamedTuple):
    text: str
    line: int

    def fault(self, complaint: str) -> InputError:
        return InputError(f"'{names.shorten(self.text)}' {complaint}", place=f"line {self.line}")


def _tidy(text: str) -> str:
    return text.replace("−", "-").removeprefix("'")


def _as_float(text: str, mark: str) -> float:
    text = text.replace(mark, ".")
    try:
        return float(text)
    except ValueError:
        return float(_EXPONENT.sub("e", text, count=1))


def _read(text: str, mark: str) -> complex | None:
    """The value, if `mark` is the decimal mark."""
    if _UNGROUPED[mark].fullmatch(text):
        return _as_float(text, mark)
    if _GROUPED[mark].fullmatch(text):
        return float(text.translate(_WITHOUT_GROUPING[mark]))
    if parts := _COMPLEX[mark].fullmatch(text):
        return complex(_as_float(parts["real"] or "0", mark), _as_float(parts["imag"], mark))
    return None


def is_missing(text: str) -> bool:
    """Whether it is what a program writes in place of a number that it lacks."""
    return bool(_MISSING.match(text))


def is_number(text: str) -> bool:
    text = _tidy(text)
    return any(_read(text, mark) is not None for mark in _MARK_NAMES) or bool(_NOT_FINITE.fullmatch(text))


def is_meant_as_number(text: str) -> bool:
    """True also of '1O,50' and '2.5 V', which are mistakes to point out, and not words to pass over."""
    text = _tidy(text)
    if _START_OF_NUMBER.match(text):
        return not _DATE_OR_TIME.match(text) or is_number(text)
    return is_number(text)


def _first_proofs(cells: Iterable[Cell]) -> dict[str, Cell]:
    """For each decimal mark, the first cell that can be read with no other."""
    proofs: dict[str, Cell] = {}
    for cell in cells:
        text = _tidy(cell.text)
        for mark, other in _OTHER_MARK.items():
            may_prove = mark not in proofs and (mark in text or text.count(other) > 1)
            if may_prove and _read(text, mark) is not None and _read(text, other) is None:
                proofs[mark] = cell
    return proofs


def _mixed_marks(cell: Cell, other: Cell) -> InputError:
    return cell.fault(
        f"does not go with '{names.shorten(other.text)}' on line {other.line}. "
        "Use one decimal mark, and no thousands separator."
    )


def _reads_either_way(cell: Cell) -> bool:
    return bool(_EITHER_WAY.fullmatch(_tidy(cell.text)))


def _mark_of(cell: Cell) -> str:
    return "." if "." in cell.text else ","


def _has_thousands(column: Sequence[Cell], mark: str) -> bool:
    """Whether some cell, such as 1.110,50, proves that the other mark groups this column's thousands."""
    return any(
        _OTHER_MARK[mark] in cell.text and not _reads_either_way(cell) and _GROUPED[mark].fullmatch(_tidy(cell.text))
        for cell in column
    )


def _check_unproven_decimals(columns: Sequence[Sequence[Cell]]) -> None:
    """No format writes decimals as 900 in one row and 2.500 in the next."""
    for column in columns:
        padded = next((cell for cell in column if _reads_either_way(cell) and cell.text.endswith("0")), None)
        if padded and any(_tidy(cell.text).lstrip("+-").isdigit() for cell in column):
            raise padded.fault("could have decimals or thousands. Save the numbers with no thousands separator.")


def _decimal_mark(columns: Sequence[Sequence[Cell]], may_group: bool, warnings: list[str]) -> str:
    proofs = _first_proofs(cell for column in columns for cell in column)
    if len(proofs) > 1:
        first, second = sorted(proofs.values(), key=lambda cell: cell.line)
        raise _mixed_marks(second, first)
    doubtful = [[cell for cell in column if _reads_either_way(cell)] for column in columns]
    witness = next(iter(proofs.values()), None) or next((cells[0] for cells in doubtful if cells), None)
    if witness is None:
        return "."
    mark = next(iter(proofs), _mark_of(witness))
    for column, cells in zip(columns, doubtful, strict=True):
        odd = next((cell for cell in cells if _mark_of(cell) != mark), None)
        if odd and not _has_thousands(column, mark):
            raise _mixed_marks(odd, witness)
    if not proofs and (may_group or mark == ","):
        _check_unproven_decimals(columns)
        warnings.append(
            f"the {_MARK_NAMES[mark]} in '{witness.text}' on line {witness.line} is read as a decimal mark. "
            "If it groups thousands, save the numbers without it."
        )
    return mark


def _value(cell: Cell, mark: str) -> complex:
    value = _read(_tidy(cell.text), mark)
    if value is None or not cmath.isfinite(value):
        raise cell.fault("is not a finite number. Correct it, or start the line with # if it holds no data.")
    return value


def read_columns(columns: Sequence[Sequence[Cell]], points_may_group: bool, warnings: list[str]) -> list[list[complex]]:
    """One decimal mark holds for all the cells. Where that leaves a doubt, it is raised or added to `warnings`."""
    mark = _decimal_mark(columns, points_may_group, warnings)
    return [[_value(cell, mark) for cell in column] for column in columns]
