"""Tables of what is built in, for `fdlab list` and the manual."""

from collections.abc import Callable

from fdlab import limits
from fdlab.experiment.cases.overrides import lookup
from fdlab.experiment.document.files import decode, examples_folder, experiment_files, read_bytes
from fdlab.experiment.document.values import read_document
from fdlab.experiment.sections.figure_kinds import FIGURES, FigureKind
from fdlab.experiment.sections.pde import KINDS
from fdlab.problems.laws.scalar_law import NAMED_FLUXES
from fdlab.problems.presets import PRESETS
from fdlab.report.tables import Table
from fdlab.schemes.catalogue import CATALOGUE, SPACE_NAMES, STEPPER_NAMES


def schemes() -> Table:
    rows = [[name, entry.family, entry.title] for name, entry in CATALOGUE.items()]
    pairs = f"Method of lines: SPACE+STEPPER, from {', '.join(SPACE_NAMES)} and {', '.join(STEPPER_NAMES)}."
    return Table("Schemes", ["name", "family", "title"], rows, 3, [pairs])


def equations() -> Table:
    rows = [[name, kind.description, ", ".join(kind.keys)] for name, kind in KINDS.items()]
    fluxes = "; ".join(f"{name} is {flux}" for name, flux in NAMED_FLUXES.items())
    return Table("Equations", ["kind", "equation", "keys"], rows, 3, [f"Named fluxes: {fluxes}."])


def initial() -> Table:
    rows = [
        [name, preset.description, ", ".join(f"{key} = {value}" for key, value in preset.defaults.items())]
        for name, preset in PRESETS.items()
    ]
    return Table(
        "Initial data",
        ["preset", "shape", "defaults"],
        rows,
        3,
        ["x0 is the left end of the domain, and L its length; shortest is a rectangle's shorter side."],
    )


def figures() -> Table:
    def shows(kind: FigureKind) -> str:
        if kind.on_rectangle:
            return f"{kind.description}. In 2-D: {kind.on_rectangle[0].lower()}{kind.on_rectangle[1:]}"
        return f"{kind.description}. 2-D only" if kind.instead_on_line else kind.description

    return Table("Figures", ["kind", "shows"], [[name, shows(kind)] for name, kind in FIGURES.items()], 2)


def examples() -> Table:
    rows = []
    for name, path in experiment_files(examples_folder()).items():
        document = read_document(decode(read_bytes(path, limits.FILE_BYTES)), name, [])
        rows.append([name, str(lookup(document, ["description"]))])
    return Table("Examples", ["name", "what to look for"], rows, 2)


LISTINGS: dict[str, Callable[[], Table]] = {
    each.__name__: each for each in (schemes, equations, initial, figures, examples)
}
