"""Put summary.json together, and write everything that is made from it."""

from pathlib import Path
from typing import Any

from fdlab.report.page import write_report
from fdlab.report.table_files import write_tables
from fdlab.runner.options import Options
from fdlab.store.folder import FORMAT, SUMMARY, Folder, strict, to_json
from fdlab.store.provenance import provenance
from fdlab.store.records import Provenance, Summary
from fdlab.store.result import StoredResult


def new_summary(
    folder: Folder, command: str, name: str, description: str = "", origin: Provenance | None = None
) -> Summary:
    return {
        "format": FORMAT,
        "command": command,
        "name": name,
        "description": description,
        "folder": str(folder.path),
        "complete": False,
        "provenance": origin or provenance(Path()),
        "warnings": [],
    }


def publish(
    folder: Folder,
    summary: Summary,
    options: Options,
    figures: tuple[str, ...] | None = None,
    formats: tuple[str, ...] = ("png",),
) -> StoredResult:
    """The numbers are saved before any figure is tried."""
    summary = strict(summary | {"figures": []})
    folder.write(SUMMARY, to_json(summary))
    result = StoredResult(folder.path, summary)
    write_tables(result)
    pictures: dict[str, Any] = {}
    if options.figures and figures != ():
        from fdlab.report.figures.gallery import draw_figures

        pictures = draw_figures(result, figures, options.formats or formats)
    write_report(result, pictures)
    summary["complete"] = True
    folder.write(SUMMARY, to_json(summary))
    return result
