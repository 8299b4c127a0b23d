"""report.html and the index page of `reproduce`."""

import base64
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup

from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.errors import InputError
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.typeset import MATHML, typeset
from fdlab.report import tables
from fdlab.report.player import player_data
from fdlab.store.folder import EXPERIMENT, Folder
from fdlab.store.result import StoredResult

INDEX = "index.html"
_MOST_PICTURE_BYTES = 3_000_000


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


def result_as_html(result: StoredResult) -> str:
    """A short form of the report for a notebook, with the first of its saved pictures."""
    summary = result.summary
    saved = (file for figure in summary.get("figures", []) for file in figure["files"] if file.endswith(".png"))
    picture = Folder(result.folder).read(first) if (first := next(saved, None)) else b""
    is_complete = summary.get("complete", True)
    return (
        _environment()
        .get_template("result.html")
        .render(
            summary=summary,
            folder=result.folder,
            is_complete=is_complete,
            tables=tables.result_tables(summary) if is_complete else [],
            failed=tables.failed_checks(summary),
            picture=base64.b64encode(picture).decode(),
        )
    )


def write_report(result: StoredResult, pictures: Mapping[str, bytes]) -> None:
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
        player=player_data(result),
    )
    Folder(result.folder).write("report.html", page)


def write_index(result: StoredResult) -> None:
    Folder(result.folder).write(INDEX, _environment().get_template("index.html").render(summary=result.summary))
