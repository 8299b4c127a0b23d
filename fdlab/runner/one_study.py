"""`fdlab.stability`: study one scheme that is given as Python values, with no folder."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from fdlab.analysis.symbolic.record import FindingRecord, StudyRecord
from fdlab.analysis.symbolic.scheme_study import study
from fdlab.errors import InputError
from fdlab.experiment.study.reader import check_all_used, read_argument
from fdlab.experiment.study.request import Request, value_as_text
from fdlab.expressions.notation.record import collect_readings
from fdlab.runner.analyse import is_file
from fdlab.store.folder import strict


def study_of(
    scheme: str | Sequence[str] | Mapping[str, Any],
    pde: str | Sequence[str] | None,
    cfl: float | None,
    diffusion_number: float | None,
    parameters: Mapping[str, float],
) -> StudyRecord:
    text = value_as_text(scheme, "scheme")
    if is_file(text):
        raise InputError("this takes one scheme. For a file, use fdlab.run with 'analyse: true'.", place="scheme")
    request = Request.of_python(pde, cfl, diffusion_number, parameters)
    with collect_readings() as readings:
        given = read_argument(text, request)
    check_all_used(request.values, [given])
    read_as = [
        {"topic": "Read as", "text": "; ".join([each["read_as"], *each["notes"]]), "formulas": []} for each in readings
    ]
    return strict(study(given.problem, [*cast(list[FindingRecord], read_as), *given.preface], draws=False)[0])
