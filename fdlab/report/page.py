"""report.html and the index page of `reproduce`."""

import base64
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from fdlab.analysis.study.record import StudyRecord
from fdlab.errors import InputError
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.typeset import MATHML, typeset
from fdlab.report import tables
from fdlab.report.colours import EXACT, looks
from fdlab.report.runs import evenly, spread_indices, stored_series, value_range
from fdlab.store.folder import EXPERIMENT, Folder
from fdlab.store.result import Result

INDEX = "index.html"
_MOST_PLAYED, _MOST_FRAMES, _MOST_POINTS, _MOST_NUMBERS = 24, 61, 600, 250_000
_MOST_PICTURE_BYTES = 3_000_000
# The player's values are whole numbers on this scale.
_LEVELS = 2000


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["math"] = _math
    return environment


def _math(text: str) -> str:
    """A stored formula as MathML; as plain text if it is too long to read back."""
    source = text.replace(" = ", " == ").replace("I*", "i*")
    try:
        return Markup('<math displaystyle="true">{}</math>').format(
            Markup(typeset(parse(source, Vocabulary.of_names_in(source)), MATHML))
        )
    except InputError:
        return Markup("<code>{}</code>").format(text)


def study_as_html(study: StudyRecord) -> str:
    return _environment().get_template("study.html").render(study=study)


def _player(result: Result) -> list[dict[str, Any]]:
    """Frames for the time slider, thinned so that the page stays small."""
    series = stored_series(result)
    runs = [run for table in series for run in reversed(table)]
    runs = runs if len(runs) <= _MOST_PLAYED else evenly([table[-1] for table in series], _MOST_PLAYED)
    colours, played = looks(case["scheme"] for case in result.cases), []
    for run in runs:
        arrays = run.arrays
        times = evenly(range(len(arrays["t"])), _MOST_FRAMES)
        share = _MOST_NUMBERS // (2 * len(runs) * len(times) * len(run.variables))
        points = spread_indices(len(arrays["x"]), max(min(share, _MOST_POINTS), 80))
        for variable, name in enumerate(run.variables):
            low, high = value_range([run], variable)
            entry: dict[str, Any] = {
                "label": run.record["label"] + f": {name}" * (len(run.variables) > 1),
                "variable": name,
                "colours": {"u": colours[run.scheme].color, "exact": EXACT},
                "x": [float(f"{x:.7g}") for x in arrays["x"][points]],
                "t": arrays["t"][times].tolist(),
                "range": [low, high],
                "levels": _LEVELS,
            }
            for key in sorted({"u", "exact"} & arrays.keys()):
                scaled = (arrays[key][times, variable][:, points] - low) / (high - low)
                entry[key] = np.rint(np.nan_to_num(np.clip(scaled, -1, 2)) * _LEVELS).astype(int).tolist()
            played.append(entry)
    return played


def write_report(result: Result, pictures: Mapping[str, bytes]) -> None:
    """`pictures` holds a PNG of each still figure. They are embedded while the page stays a few megabytes."""
    summary, embedded, size = result.summary, {}, 0
    for name, content in pictures.items():
        size += len(content)
        if size <= _MOST_PICTURE_BYTES:
            embedded[name] = base64.b64encode(content).decode()
    setup = result.folder / EXPERIMENT
    environment = _environment()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("report.html").render(
        summary=summary,
        tables=tables.result_tables(summary),
        checks=tables.check_table(summary["checks"]) if summary.get("checks") else None,
        setup=setup.read_text(encoding="utf-8") if setup.exists() else "",
        embedded=embedded,
        player=_player(result),
    )
    Folder(result.folder).write("report.html", page)


def write_index(result: Result) -> None:
    Folder(result.folder).write(INDEX, _environment().get_template("index.html").render(summary=result.summary))
