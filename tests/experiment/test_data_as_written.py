"""Data files as R, pandas, NumPy, MATLAB, Fortran, loggers and spreadsheets write them."""

from pathlib import Path

import numpy as np
import pytest
from helpers import experiment

from fdlab import InputError
from fdlab.experiment.loader import load_experiment

LINE = {"pde": "u_t = u_xx", "scheme": "btcs", "cells": 2, "time": {"steps": 1, "dt": 1e-9}, "boundary": "wall"}
FIVE_POINTS = {"cells": 4}
COMPLEX = {"pde": "i*u_t = -u_xx"}
PLATE = {"pde": "u_t = u_xx + u_yy", "domain": {"x": [0, 1], "y": [0, 1]}}
U = [7, 2.5, 4]
FIELD = [[10, 12, 14], [10.5, 12.5, 14.5], [11, 13, 15]]
X_THEN_U, U_THEN_X = "0,7\n0.5,2.5\n1,4\n", "7,0\n2.5,0.5\n4,1\n"
CORNERS = "0,0,10\n1,0,11\n0,1,14\n1,1,15\n"
ROWS_OF_X, ROWS_OF_Y = "0,10,12,14\n0.5,10.5,12.5,14.5\n1,11,13,15\n", "0,10,10.5,11\n0.5,12,12.5,13\n1,14,14.5,15\n"
R_MATRIX = '"","V1","V2","V3"\n"1",10,12,14\n"2",10.5,12.5,14.5\n"3",11,13,15\n'
PANDAS_MATRIX = ",0,1,2\n0,10.0,12.0,14.0\n1,10.5,12.5,14.5\n2,11.0,13.0,15.0\n"


def spaced(text):
    return text.replace(",", " ")


def read(text, options=None, **changes):
    """The data on the grid, and the warnings about the file."""
    Path("u.csv").write_text(text, encoding="utf-8")
    loaded = load_experiment(experiment(**LINE | changes, initial={"file": "u.csv", **(options or {})}))
    problem = loaded.cases[0].simulation.problem
    doubts = [each.message for each in loaded.input_cautions if each.kind == "data_file"]
    return problem.initial.at(problem.grid.points()), " ".join(doubts)


def assert_reads(text, expected, options=None, warning="", **changes):
    values, doubts = read(text, options, **changes)
    np.testing.assert_allclose(np.squeeze(values), expected, rtol=1e-14)
    assert warning in doubts if warning else not doubts


@pytest.mark.parametrize(
    "text",
    [
        # Units.
        *(f"u,x\n{units}\n{U_THEN_X}" for units in ("K,m", "[K],[m]", "1,m", "1/s,mm", "°C,-", "kelvin,metres")),
        *(f"{header}\n{U_THEN_X}" for header in ("u/K,x/m", "u_K,x_m", "u in K,x in m", '"u, K","x, m"', "u(x),x")),
        *(f"{header}\n{spaced(U_THEN_X)}" for header in ("u (K) x (m)", "u [m / s] x [m]", "u / K x / m", "u x\nK m")),
        f'"TOA5","CR1000","1234"\n"u","x"\n"K","m"\n"Smp","Smp"\n{U_THEN_X}',
        # Titles and comments.
        *(f"{title}\nu,x\n{U_THEN_X}" for title in ("Run 3, 2024", "2024 run", "rate,100\ngain,2\nrun,3\nsite,4", "3")),
        f"Run 3, 2024\nu;x\n{U_THEN_X.replace(',', ';').replace('.', ',')}",
        f"u,x\n# measured at noon\n{U_THEN_X}",
        f"Rod,\n{X_THEN_U}",
        *(f"{header}\n{spaced(U_THEN_X)}" for header in ("# u x", "# u,x", "# u x\n# by solver", "% Columns: u x")),
        f"# u x\n{U_THEN_X}",
        f"Run 3, 2024\n# u,x\n{U_THEN_X}",
        f'VARIABLES = "U", "X"\nZONE I=3\n{spaced(U_THEN_X)}',
        # R.
        '"","u","x"\n"1",7,0\n"2",2.5,0.5\n"3",4,1\n',
        '"";"u";"x"\n"1";7;0\n"2";2,5;0,5\n"3";4;1\n',
        '"u" "x"\n"1" 7 0\n"2" 2.5 0.5\n"3" 4 1\n',
        '"u","x"\n"4",7,0\n"9",2.5,0.5\n"2",4,1\n',
        "u\tx\n1\t7\t0\n2\t2.5\t0.5\n3\t4\t1\n",
        '"V1" "V2"\n"1" 0 7\n"2" 0.5 2.5\n"3" 1 4\n',
        '"1" 7\n"2" 2.5\n"3" 4\n',
        '"","V1"\n"1",7\n"2",2.5\n"3",4\n',
        # pandas.
        ",0\n0,7.0\n1,2.5\n2,4.0\n",
        ",0,1\n0,0.0,7.0\n1,0.5,2.5\n2,1.0,4.0\n",
        ",u\n0.0,7.0\n0.5,2.5\n1.0,4.0\n",
        "x,0\n0.0,7.0\n0.5,2.5\n1.0,4.0\n",
        ",x,u\n8,1.0,4.0\n2,0.0,7.0\n5,0.5,2.5\n",
        "index,u\n0,7.0\n1,2.5\n2,4.0\n",
        "     u    x\n0  7.0  0.0\n1  2.5  0.5\n2  4.0  1.0\n",
        # Fortran.
        " 0.0D+00 7.0D+00\n 5.0D-01 2.5d0\n 1.0D+00 0.4Q+01\n",
        # Line breaks that no editor shows.
        *(f"x,u\n{X_THEN_U}".replace("\n", hidden) for hidden in "\x85\u2028\u2029"),
        f"\fA title\u2028in two lines\nx,u\n\f\n{X_THEN_U}",
    ],
)
def test_a_line(text):
    assert_reads(text, U)


def test_a_row_of_units_is_not_the_header():
    squares = "0,0\n0.0625,0.25\n0.25,0.5\n0.5625,0.75\n1,1\n"
    assert_reads(f"u,x\nK,m\n{squares}", [0, 0.0625, 0.25, 0.5625, 1], **FIVE_POINTS)
    assert_reads(f"time,depth\nh,m\n{X_THEN_U}", U, pde="h_t = h_xx")


def test_fortran_drops_the_letter_of_a_long_exponent():
    assert_reads("0.0E+00 1.0-100\n5.0E-01 -0.25-101\n1.0E+00 0.3-100\n", [1e-100, -2.5e-102, 3e-101])


@pytest.mark.parametrize(
    "text",
    [
        " (0.0e+00+0.0e+00j)  (0.0e+00+5.0e-01j)\n (5.0e-01+0.0e+00j)  (1.0e+00-2.5e+00j)\n (1+0j)  (3+0j)\n",
        "# x,u\n (0+0j), (0+0.5j)\n (0.5+0j), (1+-2.5j)\n (1+0j), (3+0j)\n",
        ",u\n0,0.5j\n1,(1-2.5j)\n2,(3+0j)\n",
        "0,0+0.5i\n0.5,1-2.5i\n1,3\n",
        "0 0.0 + 0.5i\n0.5 1.0 - 2.5i\n1 3.0 + 0.0i\n",
        "0;0+0,5i\n0,5;1-2,5i\n1;3+0i\n",
        " 0.0 (0.0,0.5)\n 0.5 ( 1.0D0, -2.5D0)\n 1.0 (3.0,0.0)\n",
    ],
)
def test_complex_numbers(text):
    assert_reads(text, [[0, 1, 3], [0.5, -2.5, 0]], **COMPLEX)


def test_what_numpy_writes_of_a_complex_matrix():
    np.savetxt("saved.txt", np.array(FIELD) * (1 - 2j))
    expected = [FIELD, -2 * np.array(FIELD)]
    assert_reads(Path("saved.txt").read_text(), expected, {"rows": "x"}, **PLATE | {"pde": "i*u_t = -u_xx - u_yy"})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"x,y,u\nm,m,K\n{CORNERS}", {}),
        (f"Run,3,2024\nx,y,u\n{CORNERS}", {}),
        (f"# N = 5\n{spaced(CORNERS)}", {}),
        (f"A,title,in,cells\n{R_MATRIX}", {"rows": "x"}),
        (f"Plate,,\n{CORNERS}", {}),
        (f"x,y,0\n{CORNERS}", {}),
        ('"y" "x" "u"\n"1" 0 0 10\n"2" 0 1 11\n"3" 1 0 14\n"4" 1 1 15\n', {}),
        (",0,1,2\n0,0,0,10\n1,1,0,11\n2,0,1,14\n3,1,1,15\n", {}),
        ("0,1,2\n0.0,0.0,10.0\n1.0,0.0,11.0\n0.0,1.0,14.0\n1.0,1.0,15.0\n", {}),
        ("x,y,u\n0,0,10\n0.3,0,10.3\n1,0,11\n1e-17,1,14\n0.30000000000000004,1,14.3\n1,1,15\n", {}),
        *((f"{corner},0,0.5,1\n{ROWS_OF_Y}", {}) for corner in ("y (m) \\ x (m)", "y [m/s]", "y/m \\ x/m", "Y|X")),
        (spaced(f"y (m) \\ x (m),0,0.5,1\n{ROWS_OF_Y}"), {}),
        (f"Run 3, 2024\nx\\y,0,0.5,1\nm,K,K,K\n{ROWS_OF_X}", {}),
        (f"x\\y,0,0.5,1\n{ROWS_OF_X}".replace("\n", ",\n,").replace("x", ",x"), {}),
        (f'"0" "0.5" "1"\n{spaced(ROWS_OF_X)}', {"rows": "x"}),
        (R_MATRIX, {"rows": "x"}),
        (R_MATRIX, {"rows": "x", "points": "nodes"}),
        (R_MATRIX.replace(",", ";").replace(".", ","), {"rows": "x"}),
        (spaced(R_MATRIX[3:]), {"rows": "x", "points": "nodes"}),
        (spaced(R_MATRIX[3:]).replace('"', ""), {"rows": "x", "points": "nodes"}),
        (R_MATRIX.partition("\n")[2], {"rows": "x", "points": "nodes"}),
        (PANDAS_MATRIX, {"rows": "x", "points": "nodes"}),
    ],
)
def test_a_rectangle(text, options):
    assert_reads(text, FIELD, options, **PLATE)


@pytest.mark.parametrize(
    ("text", "changes", "expected", "warning"),
    [
        ('"","x"\n"1",0\n"2",0.75\n"3",0.875\n"4",0.95\n"5",1\n', FIVE_POINTS, [0, 0.75, 0.875, 0.95, 1], "as R heads"),
        ('"x"\n7\n2.5\n4\n', {}, U, "as R heads any vector"),
        ("0,5\n0,75\n0,25\n", {}, [0.5, 0.75, 0.25], "is read as one number with a decimal comma"),
        ("0,7\n1,2\n2,4\n", {"domain": [0, 2]}, [7, 2, 4], "is read as the two columns x and u"),
        ("0,1\n0.0,7.0\n0.5,2.5\n1.0,4.0\n", {}, U, "is read as the numbers of the columns"),
        ("0\n7.0\n2.5\n4.0\n", {}, U, "is read as the numbers of the columns"),
        (f"u against x\n{spaced(X_THEN_U)}", {}, U, "line 1 has these names in another order"),
        (f"u,z\n{U_THEN_X}", {}, U, "'z', is taken for x"),
        (f"O,9,checked\n{X_THEN_U}", {}, U, "line 1 is taken for a title"),
        ('"u" "x"\n"a" 7 0\n"b" 2.5 0.5\n"c" 4 1\n', {}, U, "column 1 is not used"),
        ("x,u,u/u0\n0,7,1\n0.5,2.5,1\n1,4,1\n", {}, U, "not used: u/u0"),
        ("t,x,T\n9,0,7\n9,0.5,2.5\n9,1,4\n", {"pde": "T_t = T_xx"}, U, "not used: t"),
    ],
)
def test_what_is_likely_is_read_with_a_warning(text, changes, expected, warning):
    assert_reads(text, expected, warning=warning, **changes)


@pytest.mark.parametrize(
    ("text", "options", "changes", "words"),
    [
        ("0,5\n1,25\n2,5\n3,75\n4,5\n", {}, FIVE_POINTS, "the two columns x and u, or one number with a decimal comma"),
        ("0,1\n-1.0,7.0\n-0.5,2.5\n1.0,4.0\n", {}, {"domain": [-1, 1]}, "a row of data, or the numbers of the columns"),
        (",u\n1,7\n2,2.5\n3,4\n", {}, {"domain": [0, 3], "cells": 3, "boundary": "periodic"}, "row numbers or coord"),
        ('"","x"\n"0",7\n"0.5",2.5\n"1",4\n', {}, {}, "its first column has no name"),
        (",heat,error\n0.0,0,1\n0.5,0.5,1\n1.0,1,1\n", {}, {}, "it has 3 column(s)"),
        (f"# u profile\n{spaced(X_THEN_U)}", {}, {}, "could be a title"),
        ("x,u\n0,1,5\n1,2,5\n2,3,25\n", {}, {}, "it has 3 column(s)"),
        (f"x,u\n{X_THEN_U}x,u\n{X_THEN_U}", {}, {}, "line 5: 'x'"),
        (f"Run 3,2024\n{X_THEN_U}", {}, {}, "line 1: 'Run 3' is not a finite number"),
        ("u,x\n,0\n2.5,0.5\n4,0.75\n", {}, {"boundary": "periodic"}, "line 2: column 1 is empty"),
        (f"x,y,u\n{CORNERS.replace(',10', ',')}", {}, PLATE, "line 2: column 3 is empty"),
        ("u\nNA\n7\n2.5\n4\n", {}, {}, "line 2: 'NA'"),
        (f"x,u\n1,N/A\n{X_THEN_U}", {}, {}, "line 2: 'N/A'"),
        ("A title\u2028in two lines\nx,u\n0,7\n0.5,2.5x\n1,4\n", {}, {}, "line 4: '2.5x'"),
        ("0,1+2i\n1,3\n", {}, {}, "the equation is real"),
        ("0+1i,2\n1,3\n", {}, COMPLEX, "stands where a coordinate should"),
        (f"x\\y,0,#DIV/0!,1\n{ROWS_OF_X}", {}, PLATE, "line 1: '#DIV/0!'"),
        (f",0,O.5,1\n{ROWS_OF_X}", {}, PLATE, "line 1: 'O.5'"),
        (f",0,0.5,1\n{ROWS_OF_X.replace('12,', 'NA,')}", {}, PLATE, "line 2: 'NA'"),
        (f",0,1,2\n{ROWS_OF_X}", {}, PLATE, "could be a count or coordinates"),
        (f",V1,V2,V3\n{ROWS_OF_X}", {"points": "nodes"}, PLATE, "could be values or coordinates"),
        (CORNERS, {"points": "nodes"}, PLATE, "could be a matrix, or the columns x, y, u"),
        ("0,1,2\n10,12,14\n11,13,15\n", {"points": "nodes"}, PLATE, "a row of data, or the numbers of the columns"),
    ],
)
def test_a_refusal_gives_the_true_cause(text, options, changes, words):
    with pytest.raises(InputError) as caught:
        read(text, options, **changes)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "options", "changes", "expected"),
    [
        ("u\n0,5\n1,25\n2,5\n3,75\n4,5\n", {}, FIVE_POINTS, [0.5, 1.25, 2.5, 3.75, 4.5]),
        ("x,u\n0,7\n1,2\n2,4\n", {}, {"domain": [0, 2]}, [7, 2, 4]),
        (",u\n1,7\n2,2.5\n3,4\n", {"points": "nodes"}, {"domain": [0, 3], "cells": 3, "boundary": "periodic"}, U),
        ("0.0,1,2\n10,12,14\n11,13,15\n", {"points": "nodes", "rows": "x"}, PLATE, [[0, 1, 2], FIELD[0], FIELD[2]]),
    ],
)
def test_the_remedy_settles_a_doubt(text, options, changes, expected):
    assert_reads(text, expected, options, **changes)
