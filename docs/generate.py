"""Rewrite the manual's generated tables and its images: python docs/generate.py"""

import re
import shutil
import tempfile
import warnings
from collections.abc import Callable
from functools import reduce
from pathlib import Path

import fdlab
from fdlab import limits
from fdlab.experiment.expect.checks import QUANTITIES
from fdlab.experiment.sections.boundary import SideForm
from fdlab.experiment.sections.meanings import meanings
from fdlab.experiment.sections.settings import LISTABLE_KEYS, Settings, all_keys, section_of
from fdlab.expressions.parser import FUNCTIONS
from fdlab.report import listings
from fdlab.report.table_files import as_markdown
from fdlab.report.tables import Table
from fdlab.schemes.catalogue import CATALOGUE

DOCS = Path(__file__).resolve().parent
# Each image, with the experiment and the figure that it shows.
IMAGES = {
    "four_waves.png": ("configs/exercises/numerical_fluxes/four_waves.yaml", "grid"),
    "double_slit.png": ("configs/two_dimensions/double_slit.yaml", "field"),
    "kdv_soliton.png": ("configs/equations/kdv_soliton.yaml", "snapshots"),
    "kuramoto_sivashinsky.png": ("configs/equations/kuramoto_sivashinsky.yaml", "heatmap"),
    "rotating_disc.png": ("configs/two_dimensions/rotating_disc.yaml", "field"),
    "orders.png": ("fdlab/cli/starter.yaml", "convergence"),
    "sod.png": ("configs/conservation_laws/sod.yaml", "profiles"),
}
_REGION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    return as_markdown(Table("", headings, rows, len(headings)), escape=False)


def _is_repeated(key: str) -> bool:
    """Every side, and `boundary` itself, has the keys of the left end."""
    section, _, rest = key.partition(".")
    is_first = rest in ("left.parts.where", *(f"left.{form}" for form in SideForm.model_fields))
    return section == "boundary" and not is_first and rest.split(".")[-1] in (*SideForm.model_fields, "where")


def _meaning(key: str) -> str:
    *parents, last = key.split(".")
    return meanings(reduce(section_of, parents, Settings))[last]


def keys() -> str:
    rows = []
    for key, field in all_keys().items():
        if not _is_repeated(key):
            default = "required" if field.is_required() else "" if field.default in (None, "") else f"`{field.default}`"
            rows.append([f"`{key}`", default.lower(), "yes" * (key in LISTABLE_KEYS), _meaning(key)])
    return _table(["key", "default", "list", "meaning"], rows)


def formulas() -> str:
    rows = [
        [f"`{name}`", entry.family, entry.title, entry.text and f"`{entry.text}`"] for name, entry in CATALOGUE.items()
    ]
    return _table(["name", "family", "title", "update, flux or limiter"], rows)


def quantities() -> str:
    return _table(["quantity", "meaning"], [[f"`{name}`", each.description] for name, each in QUANTITIES.items()])


def bounds() -> str:
    stated = (each for each in vars(limits).values() if isinstance(each, limits.Limit))
    return _table(["at most", "of"], [[f"{each.most:,}", each.what] for each in stated])


def functions() -> str:
    return ", ".join(f"`{name}`" for name in sorted(FUNCTIONS)) + "\n"


def _listing(name: str) -> Callable[[], str]:
    def text() -> str:
        table = listings.LISTINGS[name]()
        return as_markdown(Table("", table.headings, table.rows, table.text_columns, table.notes))

    return text


PARTS = {each.__name__: each for each in (keys, formulas, quantities, bounds, functions)}
PARTS |= {name: _listing(name) for name in ("equations", "initial", "figures", "examples")}


def refreshed(text: str) -> str:
    return _REGION.sub(lambda match: match[1] + PARTS[match[2]]() + match[3], text)


def main() -> None:
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
    (DOCS / "images").mkdir(exist_ok=True)
    for name, (example, figure) in IMAGES.items():
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            result = fdlab.run(DOCS.parent / example, out=folder)
            shutil.copy(result.folder / "figures" / f"{figure}.png", DOCS / "images" / name)


if __name__ == "__main__":
    main()
