"""Ordinary files give the clean file's result; mistakes give a message to act on."""

import os
import subprocess
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from helpers import BASE, COMMAND, ROOT, ZERO_ENDS, cli, refusal, run, solve, summary_of, warnings_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab import InputError
from fdlab.experiment.loader import load_experiment
from fdlab.experiment.sections.settings import all_keys, json_schema

CLEAN = """\
description: café
pde: {kind: advection, speed: 0.5}
scheme: lxw
grid: {domain: [0, 1], cells: 10, points: centers}
cfl: 0.001
time: {end: 1000}
initial: sin(2*pi*x)
"""


def loaded(content, name="case.yaml"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_experiment(Path(name))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(": ", ":\u00a0"),
        "---\n" + CLEAN + "...\n",
        CLEAN.replace("0.001", "1e-3")
        .replace("1000", "1.0e3")
        .replace("cells: 10", "cells: 010")
        .replace("0.5", "1/2"),
        CLEAN.replace("cells: 10", "cells: 1e1").replace("centers", "Centres").replace("lxw", "Lax–Wendroff"),
        CLEAN.replace("pde", "PDE")
        .replace("cfl", "CFL")
        .replace("kind: adv", "Kind: Adv")
        .replace("lxw", "lax wendroff"),
        CLEAN.replace("sin(2*pi*x)", "“np.sin(2·π·x)”"),
        CLEAN.replace("time: {end: 1000}", "time.end: 1000"),
        CLEAN.replace("{kind: advection, speed: 0.5}", "{<<: &base {speed: 0.5}}"),
    ],
)
def test_ordinary_files_equal_the_clean_one(content):
    variant, clean = loaded(content, "mon expérience.yaml"), loaded(CLEAN)
    assert variant.cases[0].simulation == clean.cases[0].simulation
    assert variant.description == "café"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("scheme: lxw", "scheme: lwx", 3, "scheme: no scheme 'lwx'. Did you mean 'lxw'?"),
        ("scheme: lxw", "shceme: lxw", 3, "Did you mean 'scheme'?"),
        ("cfl: 0.001", "cfl: 0.001\nsteps: 3", 6, "Did you mean 'time.steps'?"),
        ("cfl: 0.001", "cfl: 0.001\ncfl: 0.5", 6, "given twice; the first is at case.yaml:5"),
        ("cfl: 0.001", "cfl: 0.001\nCFL: 0.5", 6, "given twice"),
        ("time: {end: 1000}", "time:\n\tend: 1", 7, "tab"),
        ("0.001", "0,9", 5, "not a decimal point"),
        ("speed: 0.5", "speed: 0,5", 2, "not a decimal point"),
        ("cfl: 0.001", "cfl:", 5, "no value"),
        ("cfl: 0.001", "cfl:\n  - 0.9\n   - 0.5", 6, "line the dashes up"),
        ("[0, 1]", "[-1 1]", 4, "Write [-1, 1]"),
        ("speed: 0.5", "speed: [2 -1]", 2, "Write [2, -1]"),
        ("lxw", "lxf, lxw", 3, "Write [lxf, lxw]"),
        ("kind: advection", "kind: heat", 2, "speed: 0, diffusion: 1"),
        ("sin(2*pi*x)", "sin^-1(x)", 7, "Write asin(x) or 1/sin(x)"),
        ("sin(2*pi*x)", "sin(1/2πx)", 7, "Write p/(q*r)"),
        ("sin(2*pi*x)", "|x - 1|", 7, "abs("),
        ("sin(2*pi*x)", "{file: lost.csv}", 7, "lost.csv: no such file"),
        ("cfl: 0.001", "cfl: p\nparameters: {p: q, q: p}", 6, "depends on itself"),
        ("cfl: 0.001", "cfl: -1", 5, "not positive"),
        ("cfl: 0.001", "cfl: .nan", 5, "cfl"),
        ("lxw", "{update: u[n+1,j] = u[n,j]}", 3, "needs quotes"),
        ("sin(2*pi*x)", "[where(x < 0.5, 1, 0)]", 7, "needs quotes"),
        ("sin(2*pi*x)", "sin(2*pix)", 7, "Write sin(2*pi*x)"),
        ("sin(2*pi*x)", "gausian", 7, "Did you mean 'gaussian'?"),
        ("sin(2*pi*x)", "{preset: gaussian, widht: 1}", 7, "Did you mean 'width'?"),
        ("sin(2*pi*x)", "!!python/object/apply:os.getcwd [1]", 7, "tags"),
        ("cells: 10", "dx: 0.3", 4, "does not divide"),
        ("cells: 10", "cells: 10.5", 4, "whole number"),
        ("cells: 10", "cells: 1e12", 4, "limit is 50,000,000"),
        ("[0, 1]", "[1, 0]", 4, "reversed"),
        ("end: 1000", "end: 1, outputs: [2]", 6, "past the end"),
        ("end: 1000", "end: 1, dt: 0.1", 6, "both give the step"),
        ("end: 1000", "end: 1e20", 6, "time steps"),
        ("speed: 0.5", "speed: 9^9^9^9", 2, "not finite"),
        ("speed: 0.5", "gamma: 2", 2, "has no gamma"),
        ("lxw", "u[n+1,j] = u[n,j+1000000]", 3, "stencil"),
        ("lxw", "u[n+1,j] = 9^9^9^9*u[n,j]", 3, "not finite"),
        ("lxw", "u[n+1,j] = 0.5^9^9*u[n,j]", 3, "smaller exponent"),
    ],
)
def test_a_mistake_gets_its_line_and_remedy(old, new, line, words):
    Path("case.yaml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    message = cli("run", "case.yaml", status=2).stderr
    assert message.startswith(f"error: case.yaml:{line}: ")
    assert words in message
    assert message.count("error: ") == 1
    assert not Path("results").exists()


def test_all_faults_come_at_once():
    text = (
        CLEAN.replace("lxw", "lwx").replace("[0, 1]", "[1, 0]").replace("0.001", "0,9").replace("2*pi", "1/2pi")
        + "figurs: []\n"
    )
    with pytest.raises(InputError) as caught:
        loaded(text)
    assert [fault.key for fault in caught.value.faults] == [
        "scheme",
        "grid.domain",
        "cfl",
        "initial",
        "figurs",
    ]


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(40))
MANY = str(list(range(1, 101)))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("# nothing\n", "empty"),
        ("- 1\n", "key: value"),
        (CLEAN + "---\n" + CLEAN, "second document"),
        (CLEAN + "#" * 2_000_000, "bytes"),
        (ALIASES, "aliases expanded"),
        ("a: &a [*a]", "anchor"),
        ("a: " + "[" * 5000, "nesting"),
        (CLEAN.replace("0.001", MANY).replace("cells: 10", f"cells: {MANY}"), "cases"),
        (
            CLEAN.replace("cells: 10", "cells: 1e7").replace("end: 1000", "end: 1, outputs: 1000"),
            "stored values",
        ),
        (b"\x89PNG\r\n\x1a\n\x00\x01", "text"),
    ],
    ids=range(11),
)
def test_files_that_cannot_be_experiments(content, words):
    with pytest.raises(InputError, match=words):
        loaded(content)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pde": {"diffusion": 0.1}}, "no term for the equation's diffusion. Use upwind, ftcs"),
        (
            {"pde": {"source": "exp(-1e4*(x - 0.8)^2)"}, "scheme": {"flux": "a*uL"}},
            "no term for the equation's source",
        ),
        (
            {
                "pde": {"diffusion": 1},
                "scheme": {"update": "u[n+1,j] = u[n,j] + d*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"},
            },
            "set pde.speed to 0",
        ),
        ({"boundary": "outflow"}, "no inflow value"),
        ({"pde": {"speed": -1}, "boundary": {"left": {"dirichlet": 0}}}, "enters at the right end"),
        ({"pde": {"speed": 0, "diffusion": 1}, "scheme": "btcs"}, "speed is 0"),
        ({"scheme": "leapfrog", "time": {"end": 0.37, "landing": "shorten"}}, "equal steps"),
        ({"scheme": "leapfrog", "time": {"levels": [0, 0.01, 0.03]}}, "equal steps"),
        ({"scheme": {"update": "u[n+1,j] + u[n+1,j+1] = 2*u[n,j] - 2*nu*(u[n,j] - u[n,j-1])"}}, "singular"),
        ({"scheme": "btcs", "pde": {"source": "10*u"}, "time": {"end": 1, "dt": 0.1}}, "singular"),
        ({"initial": "1/x"}, "not finite, or is above 1e100, at x = 0"),
        ({"boundary": {"left": {"dirichlet": "log(t)"}}}, "at t = 0"),
        ({"pde": "wave"}, "wave_leapfrog"),
        ({"scheme": "wave_leapfrog"}, "a scheme for the wave equation"),
        (
            {"boundary": {"left": {"dirichlet": 0}, "right": {"update": "u[n+1,j] = u[n,j+1]"}}},
            "outside the domain",
        ),
        (
            {"pde": {"diffusion": 1}, "scheme": "btcs", "boundary": {"left": {"dirichlet": "exact"}}},
            "Give it as 'exact'",
        ),
        ({"scheme": "weno5", "cells": 2, "boundary": {"left": {"dirichlet": 0}}}, "too few"),
        (
            {"parameters": {"nu": 0.1}, "scheme": {"update": "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"}},
            "Rename",
        ),
        ({"expect": [{"where": {"scheme": "lxf"}, "status": "ok"}]}, "matches no case"),
        ({"expect": [{"where": {"scheme": ["lxw", "lxww"]}, "status": "ok"}]}, "none has scheme = lxww"),
        ({"expect": [{"order": 2}]}, "needs a coarser grid"),
    ],
)
def test_what_would_be_silently_wrong_is_refused(changes, words):
    assert words in refusal(**changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boundary": ZERO_ENDS}, "right end, which is an outflow"),
        ({"scheme": "downwind", "boundary": {"right": {"dirichlet": 0}}}, "no inflow value"),
        ({"exact": "cos(2*pi*(x - t))"}, "disagrees with the initial data"),
        ({"exact": "sin(2*pi*(x + t))"}, "differs by"),
        ({"parameters": {"k": 2}}, "'k' is not used"),
        ({"pde": {"kind": "conservation", "flux": "u^3"}, "scheme": "mc"}, "entropy condition"),
        ({"scheme": {"name": "lxw", "start": "exact"}}, "no effect"),
        ({"scheme": "mc", "cells": 100_000, "time": {"end": 100}}, "very long run"),
    ],
)
def test_what_is_doubtful_gets_a_warning(changes, words):
    assert words in warnings_of(**changes)


ROWS = [(0, 0.5), (0.25, 1.5), (0.5, -1), (0.75, 2)]


def table(separator=",", mark=".", rows=ROWS):
    return "".join(separator.join(f"{value:.2f}".replace(".", mark) for value in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        table(),
        "x,u\n" + table(", "),
        "x;u\n" + table(";", ","),
        "Run 3, measured\n\nx (m)\tu (V)\n" + table("\t", ",") + "\t\n\n",
        "sep=;\n" + table(";").replace("\n", ";\r\n;;\r\n"),
        "# x u\n" + table("  "),
        table(" ", ","),
        "u,x\n" + table(rows=[row[::-1] for row in ROWS]),
        ",x,u\n" + table(rows=[(k, *row) for k, row in enumerate(ROWS)]),
        table(rows=ROWS[::-1]),
        "x,u,Remarks\n" + table().replace("\n", ",looks fine\n"),
        ",u\n0,0.5\n1,1.5\n2,-1\n3,2\n",
        "u,position\n" + table(rows=[row[::-1] for row in ROWS]),
        "".join(f'"{x}","{u}"\n'.replace(".", ",") for x, u in ROWS),
        "u\n0.5\n1.5\n−1\n2\n",
        "u\n0,5\n1,5\n-1\n2\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_csv_in_the_forms_that_people_save(text, encoding):
    path = write("dossier é/case.yaml", cells=4, initial={"file": "data\\u 0.csv"})
    Path("dossier é/data").mkdir()
    Path("dossier é/data/u 0.csv").write_text(text, encoding=encoding, newline="")
    problem = load_experiment(Path(path)).cases[0].simulation.problem
    assert problem.initial(np.array([0, 0.25, 0.5, 0.75, 0.875]))[0].tolist() == [0.5, 1.5, -1, 2, 1.25]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,u\n0,1\n0.5,abc\n1,1\n", "line 3: 'abc'"),
        ("0,1\n0.5,nan\n1,1\n", "line 2"),
        ("0,n/a\n0.5,1\n1,1\n", "line 1"),
        ("0,1\n0.5,\n1,1\n", "line 2"),
        ("O,9\n0.5,1\n1,1\n", "line 1: 'O'"),
        ("x;u\n0;1.000\n0,5;2.500\n1;900\n", "thousands"),
        ("0,1\n0.5,1\n0.5,2\n1,1\n", "twice"),
        ("0,1\n0.1,1\n0.2,1\n", "does not cover"),
        ("1\n2\n3\n", "one row for each"),
        ("", "fewer than two"),
    ],
)
def test_a_bad_csv_is_refused_with_its_line(text, words):
    Path("u.csv").write_text(text)
    assert words in refusal(initial={"file": "u.csv"})


def test_a_systems_columns_go_by_their_names():
    settings = {"pde": "euler", "scheme": "hll", "initial": {"file": "gas.csv"}}
    Path("gas.csv").write_text("x,density,pressure,velocity,T\n0,1,2,3,4\n9,1,2,3,4\n")
    assert solve(**settings).arrays["u"][0, :, 0] == pytest.approx([1, 3, 2])
    assert "not used: T" in warnings_of(**settings)
    assert "only the part in the domain" in warnings_of(**settings)
    Path("gas.csv").write_text("x,rho,momentum,p\n0,1,2,3\n1,1,2,3\n")
    assert "Head them x, rho, u, p" in refusal(**settings)


def test_a_check_takes_each_cases_own_parameters():
    checks = [{"max": "k", "tolerance": 0.01}, {"where": {"speed": 1}, "mass_change": 0}]
    result = run(parameters={"height": "k", "k": [1, 2]}, initial="height*sin(2*pi*x)", expect=checks)
    assert [check["passed"] for check in result.summary["checks"]] == [True] * 4


def test_a_parameter_that_sets_the_cells_makes_a_table():
    assert run(parameters={"N": [160, 320]}, cells="N").cases[-1]["order_l2"] == pytest.approx(2, abs=0.01)


def test_no_flag_is_dropped():
    path = write()
    plan = summary_of(
        "sweep",
        path,
        "--cfl",
        "0.5",
        "--cfl",
        "0.9,",
        "--set",
        "initial.width=0.1,0.2",
        "--set",
        "initial=gaussian",
        "--dry-run",
    )
    assert len(plan["cases"]) == 4
    assert "set twice" in cli("sweep", path, "--cfl", "0.5,0.9", "--set", "cfl=0.3", status=2).stderr
    assert "not a range" in cli("sweep", path, "--cells", "100-20", status=2).stderr
    pair = summary_of("run", path, "--set", "scheme.space=central2", "--set", "scheme.stepper=rk4", "--dry-run")
    assert pair["cases"][0]["scheme"] == "central2+rk4"


def test_presets():
    def shape(initial):
        return solve(initial=initial, cells=4).arrays["u"][0]

    assert shape("gaussian") == pytest.approx(np.exp(-100 * (np.arange(4) / 4 - 0.5) ** 2))
    assert shape("tent").tolist() == [0, 0.5, 1, 0.5]
    assert shape("square").tolist() == [0, 1, 1, 1]
    assert shape("step").tolist() == [1, 1, 1, 0]
    assert shape({"preset": "sine", "amplitude": 2}) == pytest.approx([0, 2, 0, -2])
    waves = solve(initial="Four-Waves", domain=[-1, 1], cells=20).arrays["u"][0]
    assert waves[[0, 3, 7, 11, 15]] == pytest.approx(
        [0, (2 * 2 ** (-1 / 36) + 4) / 6, 1, 1, (2 * np.sqrt(1 - 0.05**2) + 4) / 6]
    )


def test_lists_cases_and_parameters_multiply_with_resolution_fastest():
    cases = run(
        cells=[10, 20],
        scheme=["lxf", "lxw"],
        parameters={"k": [1, 2], "w": "2*pi*k"},
        initial="sin(w*x)",
        cases=[{"cfl": 0.5}, {"time": {"dt": "dx/4"}}],
    ).cases
    expected = [(scheme, k, cells) for scheme in ("lxf", "lxw") for k in (1, 2) for cells in (10, 20)]
    assert [(case["scheme"], case["settings"]["k"], case["cells"]) for case in cases] == expected * 2
    assert [case["order_l2"] is None for case in cases] == [True, False] * 8
    assert cases[-1]["cfl"] == pytest.approx(0.25, rel=0.02)


def test_set_overrides_cases_and_rival_keys():
    path = write(cases=[{"cfl": 0.5, "scheme": "lxf"}, {"cfl": 0.6}], initial="gaussian")
    sets = [
        "time.steps=50",
        "Grid.dx=0.05",
        "initial.width=0.2",
        "boundary.left.dirichlet=where(t < 1, 0, 1)",
    ]
    plan = summary_of("run", path, "--dry-run", *(part for each in sets for part in ("--set", each)))
    assert [(case["scheme"], case["steps"], case["cells"]) for case in plan["cases"]] == [
        ("lxf", 50, 20),
        ("lxw", 50, 20),
    ]
    assert not Path("results").exists()
    assert "--set: grid.cell: no such key" in cli("run", path, "--set", "grid.cell=3", status=2).stderr


def test_the_schema_accepts_the_examples_and_not_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json_schema())
    for path in (ROOT / "configs").rglob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_bytes()))
    assert not validator.is_valid(BASE | {"shceme": "lxw"})


def test_a_console_that_cannot_print_greek():
    done = subprocess.run(
        [*COMMAND, "stability", "upwind", "--no-figures"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp437"},
        check=True,
    )
    assert b"|nu|" in done.stdout


WORDS = [
    "lxw",
    "leapfrog",
    "mc",
    "btcs",
    "weno5",
    "wave",
    "euler",
    "conservation",
    "burgers",
    "outflow",
    "wall",
    "exact",
    "auto",
    "all",
    "gaussian",
    "x",
    "t",
    "u",
    "1/x",
    "sin(x)",
    "dx^2",
    "hold",
    "centers",
]
KEYS = [key for key in all_keys() if not key.startswith(("solver", "figure"))]
scalars = st.one_of(
    st.sampled_from(WORDS),
    st.sampled_from([0, 1, 2, 3, -1, 0.5, 1e300, 1e-300, None, True]),
    st.text(max_size=5),
)
names = st.sampled_from(
    [
        *sorted({key.rpartition(".")[2] for key in KEYS}),
        "preset",
        "file",
        "u",
        "velocity",
        "at",
        "a",
        "b",
        "where",
        "l2",
    ]
)
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(KEYS), values, min_size=1, max_size=3))
def test_any_settings_give_cases_or_fdlabs_error(changes):
    document = yaml.safe_load(yaml.safe_dump(BASE))
    for key, value in changes.items():
        table = document
        for step in key.split(".")[:-1]:
            table[step] = table[step] if isinstance(table.get(step), dict) else {}
            table = table[step]
        table[key.rpartition(".")[2]] = value
    try:
        assert loaded(yaml.safe_dump(document)).cases
    except InputError as error:
        assert error.faults
        assert all(fault.place.startswith("case.yaml") for fault in error.faults)


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 6),
    st.binary(max_size=4) | st.sampled_from([c.encode() for c in "{}[]:,&*!|>-?'\"\t\n#%"]),
)
def test_any_damage_to_a_file_gives_cases_or_fdlabs_error(position, length, inserted):
    content = CLEAN.encode()
    try:
        assert loaded(content[:position] + inserted + content[position + length :]).cases
    except InputError as error:
        assert error.faults


@pytest.mark.parametrize("hidden", ["\x85", "\u2028", "\u2029"], ids=ascii)
def test_a_hidden_line_break_moves_no_place(hidden):
    pasted = CLEAN.replace("café", f'"a{hidden * 9}b"').replace("sin(2*pi*x)", '"sin(2*pi*x)"')
    assert loaded(pasted).cases[0].simulation.problem.grid.size == 10
    assert loaded(CLEAN.replace("\n", hidden)).description == "café"
    with pytest.raises(InputError, match=r"^case\.yaml:3: scheme: "):
        loaded(pasted.replace("lxw", "nothing"))
    with pytest.raises(InputError, match=r"^case\.yaml:7: .* hidden line break"):
        loaded(CLEAN.replace("*x)", f"*x){hidden}+ 1"))


@pytest.mark.parametrize("control", ["\v", "\f", "\x1c", "\x1e"], ids=ascii)
def test_a_control_character_is_named_with_its_line(control):
    with pytest.raises(InputError, match=rf"^case\.yaml:3: .* U\+{ord(control):04X}"):
        loaded(CLEAN.replace("lxw", f"lxw{control}"))
