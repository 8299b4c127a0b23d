"""The commands and their flags. Each imports its work when it is called, so that --help is quick."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from fdlab import names
from fdlab.cli.streams import tolerate_narrow_consoles
from fdlab.cli.terminal import Reporter, say
from fdlab.experiment.sections.figure_kinds import FORMATS
from fdlab.runner.options import Options
from fdlab.version import VERSION

app = typer.Typer(
    help="A laboratory for finite-difference schemes.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Out = Annotated[Path, typer.Option(metavar="DIR", help="The parent of the new result folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary, alone, as JSON.")]
NoFigures = Annotated[bool, typer.Option("--no-figures", help="Draw no figures.")]
Format = Annotated[str | None, typer.Option("--format", metavar="png,pdf,svg", help="The figures' file formats.")]
Jobs = Annotated[int | None, typer.Option(min=1, max=256, metavar="N", help="Use N local processes.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the cases on this Dask scheduler.")]
Resume = Annotated[Path | None, typer.Option(metavar="RESULT", help="Finish this result folder.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the cases and their step counts, and run nothing.")]
Cfl = Annotated[
    str | None, typer.Option(metavar="VALUES", help="Where to look closely; 0.9 unless given. Negative for a < 0.")
]
DiffusionNumber = Annotated[str | None, typer.Option(metavar="D", help="Hold b*dt/dx^2 at this value.")]
Letters = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Give a letter a value, as in theta=0.25.")
]
_RESULTS = Path("results")


def _options(
    command: str,
    out: Path,
    no_figures: bool,
    formats: str | None,
    jobs: int | None = 1,
    cluster: str | None = None,
    resume: Path | None = None,
) -> Options:
    chosen = tuple(names.choose(each, FORMATS, "--format") for each in formats.split(",")) if formats else ()
    return Options(command, out, not no_figures, chosen, jobs or 1, cluster, resume)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"fdlab {VERSION}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="Experiment files.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in grid.cells=200."),
    ] = None,
    dry_run: DryRun = False,
    out: Out = _RESULTS,
    as_json: Json = False,
    no_figures: NoFigures = False,
    formats: Format = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    resume: Resume = None,
) -> None:
    """Run experiment files, each into a new result folder."""
    reporter = Reporter()
    with reporter.handling_errors():
        from fdlab.cli import running

        options = _options("run", out, no_figures, formats, jobs, cluster, resume)
        running.run(files or [], assignments or [], options, as_json, dry_run, reporter)


@app.command()
def sweep(
    file: Annotated[
        Path | None, typer.Argument(help="An experiment file. Without one: upwind, lxf and lxw on a cosine.")
    ] = None,
    cfl: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUES", help="A list such as 0.5,0.9 or a range such as 0.1:1:0.1."),
    ] = None,
    diffusion_number: Annotated[list[str] | None, typer.Option(metavar="VALUES", help="Such as 0.25,0.5,0.55.")] = None,
    scheme: Annotated[list[str] | None, typer.Option(metavar="NAMES", help="Such as lxf,lxw.")] = None,
    cells: Annotated[
        list[str] | None, typer.Option(metavar="VALUES", help="Such as 50,100, or 16:256:x2 to double.")
    ] = None,
    assignments: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUES", help="Vary any key.")] = None,
    dry_run: DryRun = False,
    out: Out = _RESULTS,
    as_json: Json = False,
    no_figures: NoFigures = False,
    formats: Format = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    resume: Resume = None,
) -> None:
    """Run every combination of some values, and compare them in one table."""
    reporter = Reporter()
    with reporter.handling_errors():
        from fdlab.cli import running
        from fdlab.experiment.cases.flags import split_assignment

        flags = (
            ("scheme", scheme, "--scheme"),
            ("cfl", cfl, "--cfl"),
            ("diffusion_number", diffusion_number, "--diffusion-number"),
            ("grid.cells", cells, "--cells"),
        )
        swept = [(key, ",".join(texts), flag) for key, texts, flag in flags if texts]
        swept += [(*split_assignment(text), "--set") for text in assignments or []]
        running.sweep(
            file,
            swept,
            _options("sweep", out, no_figures, formats, jobs, cluster, resume),
            as_json,
            dry_run,
            reporter,
        )


@app.command()
def stability(
    schemes: Annotated[
        list[str], typer.Argument(metavar="SCHEME...", help="Names, quoted formulas, or an experiment file.")
    ],
    cfl: Cfl = None,
    diffusion_number: DiffusionNumber = None,
    pde: Annotated[
        str | None,
        typer.Option(
            metavar="EQUATION", help="advection, wave, heat, or a typed equation. By default, the one that it solves."
        ),
    ] = None,
    assignments: Letters = None,
    out: Out = _RESULTS,
    as_json: Json = False,
    no_figures: NoFigures = False,
    formats: Format = None,
) -> None:
    """Find a scheme's stability limit, order and modified equation."""
    reporter = Reporter()
    with reporter.handling_errors():
        from fdlab.cli import analysing

        options = _options("stability", out, no_figures, formats)
        analysing.stability(schemes, (cfl, diffusion_number, pde), assignments or [], options, as_json, reporter)


@app.command()
def design(
    points: Annotated[str, typer.Option(metavar="OFFSETS", help="The points on level n, such as -1,0,1.")],
    implicit: Annotated[str | None, typer.Option(metavar="OFFSETS", help="Those on level n+1; 0 unless given.")] = None,
    previous: Annotated[str | None, typer.Option(metavar="OFFSETS", help="Those on level n-1.")] = None,
    derivative: Annotated[
        int | None, typer.Option(min=0, metavar="K", help="Give a difference for this derivative, not a scheme.")
    ] = None,
    cfl: Cfl = None,
    diffusion_number: DiffusionNumber = None,
    pde: Annotated[
        str | None, typer.Option(metavar="EQUATION", help="advection (the default), wave, heat, or a typed equation.")
    ] = None,
    assignments: Letters = None,
    out: Out = _RESULTS,
    as_json: Json = False,
    no_figures: NoFigures = False,
    formats: Format = None,
) -> None:
    """Derive the scheme, or the difference, of highest order on some points."""
    reporter = Reporter()
    with reporter.handling_errors():
        from fdlab.cli import analysing

        if derivative is None:
            request = analysing.read_request(cfl, diffusion_number, pde, assignments or [])
            options = _options("design", out, no_figures, formats)
            analysing.design((implicit, points, previous), request, options, as_json, reporter)
        else:
            flags = ("--implicit", "--previous", "--cfl", "--diffusion-number", "--pde", "--set", "--format")
            others = (implicit, previous, cfl, diffusion_number, pde, assignments, formats)
            analysing.difference(points, derivative, dict(zip(flags, others, strict=True)), as_json)


@app.command()
def reproduce(
    folder: Annotated[
        Path | None, typer.Argument(help="A folder of experiment files. Without one: the bundled examples.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the outcomes as JUnit XML.")] = None,
    out: Out = _RESULTS,
    as_json: Json = False,
    no_figures: NoFigures = False,
    formats: Format = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    resume: Resume = None,
) -> None:
    """Run a folder of experiments, and check what each expects. Uses up to four cores unless told otherwise."""
    with Reporter().handling_errors():
        from fdlab.cli import running

    reporter = running.FileReporter(as_json)
    with reporter.handling_errors():
        jobs = jobs or (1 if cluster else min(os.cpu_count() or 1, 4))
        running.reproduce(
            folder, junit, _options("reproduce", out, no_figures, formats, jobs, cluster, resume), reporter
        )


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="RESULT")],
    second: Annotated[Path, typer.Argument(metavar="RESULT")],
    tolerance: Annotated[float, typer.Option(min=0, max=1, help="The relative difference to forgive.")] = 1e-9,
) -> None:
    """Show the settings and numbers that differ between two result folders."""
    with Reporter().handling_errors():
        from fdlab.cli import running

        running.compare(first, second, tolerance)


@app.command("list")
def list_command(
    topic: Annotated[str | None, typer.Argument(help="schemes, equations, initial, figures or examples.")] = None,
) -> None:
    """List what is built in."""
    with Reporter().handling_errors():
        from fdlab.cli.browsing import show_listing

        show_listing(topic)


@app.command()
def new(
    file: Annotated[Path | None, typer.Argument(help="The file to write; experiment.yaml unless given.")] = None,
    example: Annotated[str | None, typer.Option("--from", metavar="EXAMPLE", help="Copy a bundled example.")] = None,
) -> None:
    """Write a commented experiment file to start from."""
    with Reporter().handling_errors():
        from fdlab.cli.browsing import write_new

        write_new(file, example)


@app.command()
def schema() -> None:
    """Print the JSON Schema of the experiment file, for editors."""
    with Reporter().handling_errors():
        from fdlab.cli.show import show_json
        from fdlab.experiment.sections.settings import json_schema

        show_json(json_schema())


def main() -> None:
    tolerate_narrow_consoles()
    # A short run is mostly imports. Sweeping their objects again and again, and at exit, costs a tenth of it.
    gc.set_threshold(250_000)
    try:
        app(prog_name="fdlab")
    finally:
        gc.freeze()
