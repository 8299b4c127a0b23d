"""Tell a file's rows of data from the titles, headings and units above them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from fdlab.experiment.data.cells import ERROR_VALUE, is_meant_as_number, is_missing, is_number
from fdlab.experiment.data.labels import are_units, axes_named
from fdlab.experiment.data.splitting import SAMPLED_LINES, Cells, find_delimiter, split, with_whole_complex_numbers
from fdlab.experiment.document.files import numbered_lines

# A spreadsheet's error value is a cell and not a comment.
_COMMENT = re.compile(rf"\s*(?!{ERROR_VALUE})[#%]")


class TextLine(NamedTuple):
    number: int
    text: str
    cells: Cells
    is_comment: bool


class TextLayout(NamedTuple):
    delimiter: str
    # All that stands above the rows, but for units.
    headings: list[TextLine]
    rows: list[TextLine]
    # Where the first row and column are labels: the text of the cell in which they meet, which is read as 0.
    corner: str | None
    warnings: list[str]


def number_places(row: Cells) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(row) if is_meant_as_number(cell))


def count_columns(row: Cells) -> int:
    """Up to the last that is filled."""
    return next((count for count in range(len(row), 0, -1) if row[count - 1]), 0)


def _count_filled(row: Cells) -> int:
    return sum(map(bool, row))


def _typical_row(lines: Sequence[TextLine]) -> Cells:
    """Of the last rows, the one with most numbers that has another like it."""
    rows = (line.cells for line in reversed(lines) if not line.is_comment and number_places(line.cells))
    sample = list(islice(rows, SAMPLED_LINES))
    counts = Counter(map(number_places, sample))
    repeated = [row for row in sample if counts[number_places(row)] > 1]
    return max(repeated, key=lambda row: len(number_places(row)), default=sample[0] if sample else [""])


def _numbers_columns(row: Cells, typical: Cells) -> bool:
    """pandas heads unnamed columns with ',0,1'."""
    return bool(typical[0]) and row[:2] == ["", "0"]


def _is_surely_data(line: TextLine, typical: Cells) -> bool:
    if line.is_comment or _numbers_columns(line.cells, typical):
        return False
    is_all_numbers = len(line.cells) > 1 and all(map(is_number, line.cells))
    return is_all_numbers or number_places(line.cells) == number_places(typical) != ()


def _is_words(row: Cells) -> bool:
    return not number_places(row) and not all(is_missing(cell) for cell in row if cell)


def _without_units(top: Sequence[TextLine]) -> list[TextLine]:
    def gives_units(line: TextLine, above: TextLine) -> bool:
        return len(above.cells) >= len(line.cells) and are_units(line.cells)

    return [line for index, line in enumerate(top) if not (index and gives_units(line, top[index - 1]))]


def _as_labels(row: Cells, typical: Cells, delimiter: str) -> Cells | None:
    """A row of coordinates above a matrix, as wide as the matrix. Its corner is words, empty, or left out."""
    places = number_places(typical)
    if len(places) < 3:
        return None
    margin, row = row[: places[0]], row[places[0] : count_columns(row)]
    if delimiter == " " and len(row) > len(places):
        words = list(takewhile(lambda cell: not is_meant_as_number(cell), row))
        row = [" ".join(words), *row[len(words) :]] if axes_named(" ".join(words)) else row
    if len(row) == len(places) - 1 and is_number(row[0]):
        row = ["", *row]
    if len(row) != len(places) or is_meant_as_number(row[0]) or is_missing(row[0]):
        return None
    # A bad coordinate does not hide the row, so that it is the one to be blamed.
    coordinates = sum(is_meant_as_number(cell) or is_missing(cell) for cell in row[1:])
    return [*margin, *row] if 2 * coordinates >= len(row) or len(axes_named(row[0])) > 1 else None


def _heads_every_column(line: TextLine, typical: Cells) -> bool:
    return not line.is_comment and _is_words(line.cells) and _count_filled(line.cells) == _count_filled(typical) > 1


def _find_labels(top: Sequence[TextLine], typical: Cells, delimiter: str) -> tuple[int, Cells] | None:
    """A file with the headings x and y lists points, and has none."""
    headers = (line.cells for line in top if _heads_every_column(line, typical))
    if any(sum(bool(axes_named(cell)) for cell in header) > 1 for header in headers):
        return None
    for index, line in enumerate(top):
        if not line.is_comment and (labels := _as_labels(line.cells, typical, delimiter)):
            return index, labels
    return None


def _is_header(line: TextLine, above: Sequence[TextLine], typical: Cells) -> bool:
    """It may lack a cell above the row names."""
    row = line.cells
    if line.is_comment and not any(map(axes_named, row)):
        return False
    if _is_words(row):
        return _count_filled(row) >= max(len(number_places(typical)) - 1, min(_count_filled(typical), 2))
    # pandas writes 'x,0' and ',0'. Below another header, these are rows with a mistake.
    is_named = len(row) == len(typical) and bool(axes_named(row[0]))
    is_first = not any(_heads_every_column(each, typical) for each in above)
    return is_first and (is_named or _numbers_columns(row, typical))


def _is_title(row: Cells, typical: Cells, follows_header: bool) -> bool:
    """It has no numbers, or is not shaped like the data. 'O,9' is a row with a mistake."""
    if not number_places(row):
        return _is_words(row)
    starts_as_data = is_number(next(filter(None, row)))
    return not (starts_as_data or follows_header) and _count_filled(row) != _count_filled(typical)


def _count_headings(top: Sequence[TextLine], typical: Cells, warnings: list[str]) -> int:
    """Down to the last header, any line is a title. Below it, one that may be a row with a mistake is a row."""
    headers = [index for index, line in enumerate(top) if _is_header(line, top[max(index - 1, 0) : index], typical)]
    start = headers[-1] + 1 if headers else 0
    follows_header = bool(headers) and len(top[start - 1].cells) == len(typical) > 1
    for index, line in enumerate(top[start:], start):
        if line.is_comment:
            continue
        if not _is_title(line.cells, typical, follows_header):
            return index
        shared = [at for at in number_places(typical) if at < len(line.cells) and is_number(line.cells[at])]
        if shared and len(shared) >= len(number_places(typical)) - 1:
            warnings.append(f"line {line.number} is taken for a title, though it has numbers. Start it with #.")
    return len(top)


def _lines(text: str, delimiter: str | None) -> tuple[str, list[TextLine]]:
    filled = [(number, each) for number, each in numbered_lines(text) if each.strip(' \t\f\v,;|"\u00a0')]
    marked = [(number, with_whole_complex_numbers(each), bool(_COMMENT.match(each))) for number, each in filled]
    delimiter = delimiter or find_delimiter([each for _, each, is_comment in marked if not is_comment])
    lines = []
    for number, each, is_comment in marked:
        content = each.lstrip("#% ") if is_comment else each
        lines.append(TextLine(number, content, split(content, delimiter) or [""], is_comment))
    return delimiter, lines


def find_layout(text: str, may_have_corner: bool, delimiter: str | None = None) -> TextLayout:
    delimiter, lines = _lines(text, delimiter)
    typical, warnings = _typical_row(lines), list[str]()
    first = next((index for index, line in enumerate(lines) if _is_surely_data(line, typical)), len(lines))
    top = _without_units(lines[:first])
    lines, corner = [*top, *lines[first:]], None
    # Labels with their corner left out look like a row of data.
    if found := may_have_corner and _find_labels(lines[: len(top) + 1], typical, delimiter):
        count, labels = found
        at = number_places(typical)[0]
        corner, labels[at] = labels[at], "0"
        lines[count] = lines[count]._replace(cells=labels)
    else:
        count = _count_headings(top, typical, warnings)
    return TextLayout(
        delimiter, lines[:count], [line for line in lines[count:] if not line.is_comment], corner, warnings
    )
