"""One scheme's analysis, as Python hands it out and as a notebook shows it."""

from typing import Any

from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.report.page import study_as_html
from fdlab.report.tables import plain_formula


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
