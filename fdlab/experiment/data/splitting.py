"""Find what separates a file's columns, and cut its lines into cells."""

import csv
import re
from collections.abc import Callable, Sequence

from fdlab.experiment.data.cells import is_meant_as_number, is_number

# These are never part of a number, as a comma or a space may be.
SURE_DELIMITERS = ";\t|"
DELIMITERS = SURE_DELIMITERS + ", "
SAMPLED_LINES = 40
_COLUMN_NAME = re.compile(r"[^\W\d]\w?(\s*[\[(][^,;]*[\])])?")
_SPACES = re.compile(r"[ \t]+")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_UNSIGNED = r"[0-9.]+(?:[eEdD][-+]?[0-9]+)?"
_FORTRAN_COMPLEX = re.compile(rf"\( *([-+]?{_UNSIGNED}) *, *([-+]?{_UNSIGNED}) *\)")
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9]) ([-+]) +({_UNSIGNED}(?:im|[ij]))\b")
Cells = list[str]


def with_whole_complex_numbers(line: str) -> str:
    """(1,2) and 1 + 2i as 1+2i, which no delimiter cuts. Alone on its line, (1,2) may as well be a point."""
    if "(" in line and not _FORTRAN_COMPLEX.fullmatch(line.strip(" \t,;")):
        line = _FORTRAN_COMPLEX.sub(r"\1+\2i", line)
    return _SPACED_COMPLEX.sub(r"\1\2", line) if "i" in line or "j" in line else line


def split(line: str, delimiter: str) -> Cells:
    if delimiter == " " and '"' in line:
        return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line.strip())]
    if delimiter == " ":
        # Beside plain spaces, a no-break space groups thousands.
        cells = _SPACES.split(line.strip())
        return cells if len(cells) > 1 else line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _most(test: Callable[[str], object], sample: Sequence[str]) -> bool:
    """Each choice goes by the majority of the rows, so that a bad cell cannot change how the others are read."""
    return 2 * sum(bool(test(line)) for line in sample) > len(sample)


def _separates(delimiter: str, sample: list[str]) -> bool:
    def has_columns(line: str) -> bool:
        cells = split(line, delimiter)
        # In '0.5, 1' it is the comma that separates, whatever follows it.
        numbers = [cell for cell in cells if is_meant_as_number(cell) and cell == cell.strip(",")]
        return len(numbers) > 1 and (delimiter != " " or any(map(is_number, numbers)))

    return _most(has_columns, sample)


def _sets_off_one_number(delimiter: str, sample: list[str]) -> bool:
    """As in '0,5;' and 'Monday;0,5'."""

    def sets_off(line: str) -> bool:
        return delimiter in line and f",{delimiter}" not in line and any(map(is_number, split(line, delimiter)))

    return _most(sets_off, sample)


def _is_one_column(sample: list[str], heading: str) -> bool:
    """Alone, '0,5' could be one number or two. A single name above it, or a row with no comma, settles that."""
    cells = [line.strip().strip('"') for line in sample]
    is_named = _COLUMN_NAME.fullmatch(heading.strip().strip('"'))
    has_lone_number = any(is_number(cell) and not re.search("[, ]", cell) for cell in cells)
    return bool(is_named or has_lone_number) and _most(is_number, cells)


def _has_numbers(line: str) -> bool:
    return any(map(is_meant_as_number, re.split(r'[\s;|,"]+', line)))


def _heading_and_sample(lines: Sequence[str]) -> tuple[str, list[str]]:
    """The last rows of numbers, and the line of words above them. Titles above that may have numbers too."""
    sample: list[str] = []
    for line in reversed(lines):
        if not _has_numbers(line):
            if len(sample) > 1:
                return line, sample
        elif len(sample) < SAMPLED_LINES:
            sample.append(line)
    return "", sample


def find_delimiter(lines: Sequence[str]) -> str:
    heading, sample = _heading_and_sample(lines)
    for delimiter in SURE_DELIMITERS:
        if _separates(delimiter, sample):
            return delimiter
    for delimiter in SURE_DELIMITERS:
        if "," not in heading and _sets_off_one_number(delimiter, sample):
            return delimiter
    if _is_one_column(sample, heading):
        return ";"
    return " " if _separates(" ", sample) or not _most(lambda line: "," in line, sample) else ","
