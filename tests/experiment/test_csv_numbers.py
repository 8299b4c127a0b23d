"""A data file is read as it was meant, or refused with its line. It is never misread in silence."""

from pathlib import Path

import pytest
from helpers import refusal, solve, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab import InputError
from fdlab.experiment.data.csv_table import read_table
from fdlab.experiment.data.layout import find_layout

# The delimiter, the decimal mark, and the thousands separator.
DIALECTS = [
    *((delimiter, ",", group) for delimiter in ";\t|" for group in ("", ".", " ", "\u00a0", "\u202f")),
    *((delimiter, ".", group) for delimiter in ";\t" for group in ("", ",", " ", "'", "’")),
    *((delimiter, ".", "") for delimiter in (",", ", ", ",\t", " ", "   ")),
    (" ", ",", ""),
    (" ", ",", "."),
    (" ", ",", "\u202f"),
]
hundredths = st.lists(st.integers(-(10**9), 10**9) | st.integers(-999, 999), min_size=4, max_size=9)


def table_of(text):
    return read_table(find_layout(text, may_have_corner=False))


def cells_of(values, mark, group):
    marks = str.maketrans({".": mark, ",": group})
    return [[f"{x:.1f}".translate(marks), f"{u / 100:,.2f}".translate(marks)] for x, u in enumerate(values)]


def text_of(rows, delimiter, has_header):
    return "\n".join(delimiter.join(row) for row in ([["x", "u"], *rows] if has_header else rows))


@settings(max_examples=150)
@given(hundredths, st.sampled_from(DIALECTS), st.booleans())
def test_every_dialect_gives_the_same_numbers(values, dialect, has_header):
    table = table_of(text_of(cells_of(values, *dialect[1:]), dialect[0], has_header))
    assert table.columns.tolist() == [list(range(len(values))), [u / 100 for u in values]]
    assert not table.warnings


@settings(max_examples=200)
@given(
    hundredths,
    st.sampled_from(DIALECTS),
    st.booleans(),
    st.integers(0, 3),
    st.integers(0, 1),
    st.sampled_from(["1O{}50", "O{}5", "2{0}{0}5x", "n/a", "#N/A", "#DIV/0!", "1{}5V", "--3", "1e"]),
)
def test_one_bad_cell_is_refused_with_its_line(values, dialect, has_header, row, column, mistake):
    rows = cells_of(values, *dialect[1:])
    rows[row][column] = mistake.format(dialect[1])
    with pytest.raises(InputError) as caught:
        table_of(text_of(rows, dialect[0], has_header))
    assert caught.value.faults[0].place == f"line {row + 1 + has_header}"
    assert f"'{rows[row][column]}'" in caught.value.faults[0].message


@pytest.mark.parametrize("cell", ["1.110,50", "1 110,50"])
@pytest.mark.parametrize("delimiter", ";\t")
def test_one_cell_with_thousands_among_decimal_commas(cell, delimiter):
    Path("u.csv").write_text(f"x;u\n0,0;2,25\n1,0;500,75\n2,0;{cell}\n3,0;500,75\n4,0;2,25\n".replace(";", delimiter))
    assert solve(domain=[0, 4], cells=4, initial={"file": "u.csv"}).arrays["u"][0].tolist() == [
        2.25,
        500.75,
        1110.5,
        500.75,
    ]


@pytest.mark.parametrize(
    ("text", "last_column"),
    [
        ("u\n2,25\n1.110,50\n3,5\n", [2.25, 1110.5, 3.5]),
        ("u (m)\n1 200,5\n1 110,5\n", [1200.5, 1110.5]),
        ("0;1.110\n1;2.500.000\n2;900\n", [1110, 2_500_000, 900]),
        ('0,"1,110.50"\n1,2.5\n', [1110.5, 2.5]),
        ("0 1.125\n1 2.500\n2 3\n", [1.125, 2.5, 3]),
        ("0;0,125\n1;2,500\n2;3\n", [0.125, 2.5, 3]),
        ("0,5;\n1,5;\n", [0.5, 1.5]),
        ("0,1\n1,2\n# 3 rows were planned\n", [1, 2]),
    ],
)
def test_what_is_unambiguous_is_read(text, last_column):
    table = table_of(text)
    assert table.columns[-1].tolist() == last_column
    assert not table.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,0;2,25\n0,5;1.110\n1,0;2,25\n", "line 2: '1.110' does not go with '0,0' on line 1"),
        ("0,0;2,25\n0,5;1.5\n1,0;2,25\n", "line 2: '1.5' does not go with"),
        ("0;900\n1;1,250\n2;1,125\n", "line 2: '1,250' could have decimals or thousands"),
        ("0,0;2,25\n0,5;11.10,5\n1,0;2,25\n", "line 2: '11.10,5' is not a finite number"),
        ("0,2.5\n0.5,1,110.5\n1,2.5\n", "line 2: '110.5' is in column 3"),
        ("0,0 2,5\n0,5 1 110,5\n1,0 2,5\n", "line 2: '110,5' is in column 3"),
        ("0,1 V\n0.25,2 V\n0.5,3 V\n0.75,4 V\n", "line 1: '1 V'"),
        ("x,u\n0,n/a\n0.25,n/a\n0.5,n/a\n0.75,n/a\n", "only its column x holds numbers"),
        ("x;u\n;2,5\n0,1;3\n1;4\n", "line 2: column 1 is empty"),
        ("x;u\nO;2,5;checked\n0,1;3\n1;4\n", "line 2: 'O'"),
        ("x;u\n#N/A;#N/A\n0,1;3\n1;4\n", "line 2: '#N/A'"),
        ("0,1\n1,1\n```\n", "line 3: '```' is not a row of numbers"),
        ("u\n2,25\n1O,50\n3,5\n4,5\n", "line 3: '1O,50'"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cell(text, words):
    Path("u.csv").write_text(text)
    assert words in refusal(cells=4, initial={"file": "u.csv"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0;1,125\n1;2,375\n", "the comma in '1,125' on line 1 is read as a decimal mark"),
        ("0,1\n0.5,1,O5\n1,1\n", "column 3 is not used, since it holds no numbers but text such as 'O5' on line 2"),
        ("2026-03-01;0;1,5\n2026-03-02;1;2,5\n", "column 1 is not used"),
    ],
)
def test_what_is_guessed_or_left_out_gets_a_warning(text, words):
    Path("u.csv").write_text(text)
    assert f"u.csv: {words}" in warnings_of(initial={"file": "u.csv"})
