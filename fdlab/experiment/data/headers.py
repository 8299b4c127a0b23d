"""Find the line that names a table's columns, among the titles and comments above them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fdlab.experiment.data.cells import is_number
from fdlab.experiment.data.labels import BRACKETED, named_columns
from fdlab.experiment.data.layout import TextLayout, TextLine
from fdlab.experiment.data.splitting import DELIMITERS, Cells, split

# As in 'Columns: x u' and 'VARIABLES = x, u'.
_INTRODUCTION = re.compile(r"^[^\W\d][\w ]*[:=]")
_AFTER_SPACE = re.compile(rf"\s+({BRACKETED}|/\s+\S+)")
_DEFAULT_NAME = re.compile(r"[A-Za-z]+[0-9]+")


class Header(NamedTuple):
    line: int
    # One for each column of numbers.
    cells: Cells
    # How many columns it heads, those of words too.
    name_count: int
    # Whether it is a header by its shape. Any other line is one only if it names all that is wanted.
    fits: bool


def _cells(text: str, delimiter: str) -> Cells:
    if delimiter == " ":
        # A unit stays with its name.
        text = _AFTER_SPACE.sub(lambda found: found[1].replace(" ", ""), text)
    return split(text, delimiter)


def has_quoted_row_numbers(rows: Sequence[TextLine]) -> bool:
    """R quotes the names of its rows, and no number beside them."""
    first = rows[0]
    is_alone = sum(map(is_number, re.findall(r'"([^"]*)"', first.text))) < sum(map(is_number, first.cells))
    return is_alone and all(re.match(r'\s*"[0-9]+"', row.text) for row in rows)


def _may_be_row_numbers(layout: TextLayout) -> bool:
    firsts = [row.cells[0] for row in layout.rows]
    if not all(map(str.isdecimal, firsts)) or len({*firsts}) < len(firsts):
        return False
    # Among whole numbers and commas, the extra cell may be the decimals of a number.
    return layout.delimiter != "," or any("." in row.text for row in layout.rows)


def _headers_in(line: TextLine, layout: TextLayout, used: Sequence[int], width: int) -> Iterator[Header]:
    def header(cells: Cells, fits: bool) -> Header:
        return Header(line.number, [cells[index] for index in used], sum(map(bool, cells)), fits)

    is_spaced = layout.delimiter == " "
    # Any few words can look like a header between spaces, so only the last line counts by its shape.
    is_placed = not is_spaced or line is layout.headings[-1]
    own = _cells(line.text, layout.delimiter)
    is_short = len(own) == width - 1
    if is_short and (has_quoted_row_numbers(layout.rows) or (used[0] > 0 and len(own) == used[-1])):
        yield header(["", *own], is_placed)
    elif len(own) > used[-1]:
        yield header(own, is_placed and not (is_spaced and len(own) > width))
    elif is_short and _may_be_row_numbers(layout):
        yield header(["", *own], is_placed and len(own) > 1 and all(map(_DEFAULT_NAME.fullmatch, own)))
    for text in (line.text, _INTRODUCTION.sub("", line.text)):
        for cells in (*(_cells(text, each) for each in DELIMITERS), re.split(r"\s{2,}", text.strip())):
            if len(cells) == width:
                yield header(cells, fits=False)


def possible_headers(layout: TextLayout, used: Sequence[int], width: int) -> list[Header]:
    """The nearest to the rows come first."""
    return [header for line in reversed(layout.headings) for header in _headers_in(line, layout, used, width)]


def _looks_like_title(cells: Cells) -> bool:
    """It has a number or a date in it, or a spreadsheet has padded it with empty cells."""
    first, *others = cells
    return bool(first and others) and (not any(others) or any(cell[:1].isdigit() for cell in others))


def choose_header(headers: Sequence[Header], coordinates: Sequence[str], variables: Sequence[str]) -> Header | None:
    """One that names everything, else one that names something, else the nearest."""
    wanted = [*coordinates, *variables, *(["u"] if len(variables) == 1 else [])]

    def rank(header: Header) -> int:
        named = {*named_columns(header.cells, wanted)} - {None}
        values = len(named - {*coordinates})
        is_bare = len(named) == values and sum(map(bool, header.cells)) == values
        if values >= len(variables) and (named >= {*coordinates} or is_bare):
            return 3
        if not header.fits:
            return 0
        return 2 if named else int(not _looks_like_title(header.cells))

    best = max(headers, key=rank, default=None)
    return best if best and rank(best) else None
