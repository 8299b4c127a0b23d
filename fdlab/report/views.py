"""A result and an analysis, as Python hands them out and as a notebook shows them."""

import re
from itertools import islice
from typing import TYPE_CHECKING, Any

from fdlab import names
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.errors import InputError
from fdlab.experiment.sections.figure_kinds import FIGURES
from fdlab.report.page import result_as_html, study_as_html
from fdlab.report.tables import plain_formula
from fdlab.store import result as stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(stored.StoredResult):
    """A result folder. `summary` is its summary.json."""

    def figure(self, kind: str | None = None) -> "Figure":
        """Draw a figure anew from what is stored, whether or not the run drew it. Nothing is written.

        Without `kind` it is the first of the default set. Where a kind has several, 'field_2' is the second.
        """
        from fdlab.report.figures.canvas import FigureSource, Movie
        from fdlab.report.figures.gallery import default_kinds, drawings, house_style

        if not self.summary.get("complete", True):
            raise InputError("this run is unfinished. Finish it with --resume.", place=str(self.folder))
        source, position = FigureSource(self), 0
        if numbered := re.fullmatch(r"(.+)_([1-9][0-9]{0,3})", kind or ""):
            kind, position = numbered[1], int(numbered[2]) - 1
        if kind is not None:
            kind = names.choose(kind, FIGURES, "figure", otherwise="See 'fdlab list figures'.")
        with house_style():
            every = (each for name in ([kind] if kind else default_kinds(source)) for each in drawings(source, name))
            drawing = next(islice(every, position, None), None)
            if drawing is None:
                raise InputError(self._why_none(kind, position))
            if isinstance(drawing.content, Movie):
                raise InputError(
                    f"'{kind}' is a movie. List it under 'figures' to have it saved, or ask for 'snapshots'."
                )
            # Ticks take their style when they are first drawn.
            drawing.content.draw_without_rendering()
        return drawing.content

    def _why_none(self, kind: str | None, position: int) -> str:
        if kind is None:
            return "this result has no solution or analysis to draw."
        if position:
            return f"'{kind}' has fewer than {position + 1} figures here. Ask for an earlier one."
        about = FIGURES[kind]
        if about.instead_on_line and not any("cells_y" in case for case in self.cases):
            return f"'{kind}' is for a rectangle, and this result has none. Ask for '{about.instead_on_line}'."
        if about.needs == "analysis" and not self.summary.get("schemes"):
            return f"'{kind}' needs the analysis. Run again with 'analyse: true'."
        return f"the figure '{kind}' has nothing to show for these cases."

    def _repr_html_(self) -> str:
        return result_as_html(self)


class Study:
    """The fields of an entry of `schemes` in summary.json, as attributes. One that does not apply is None."""

    def __init__(self, record: StudyRecord) -> None:
        self.record = record

    def __getattr__(self, name: str) -> Any:
        if name not in StudyRecord.__annotations__:
            raise AttributeError(f"an analysis has no field '{name}'")
        return self.record.get(name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *StudyRecord.__annotations__})

    def __repr__(self) -> str:
        lines = [self.record["scheme"]]
        for finding in self.record["findings"]:
            lines.append(f"{finding['topic']}: {finding['text']}".rstrip())
            lines += [f"    {plain_formula(formula['text'], '.findings')}" for formula in finding["formulas"]]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return study_as_html(self.record)
