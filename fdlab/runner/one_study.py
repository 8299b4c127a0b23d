"""`fdlab.stability`: study one scheme that is given as Python values, with no folder."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from fdlab.analysis.symbolic.record import FindingRecord, StudyRecord
from fdlab.analysis.symbolic.scheme_study import study
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import read_number
from fdlab.experiment.study.reader import Request, check_all_used, prepare
from fdlab.expressions.notation.record import collect_readings
from fdlab.expressions.tokens import plain_name
from fdlab.runner.analyse import is_file
from fdlab.store.folder import strict


def _as_text(value: Any, place: str) -> str:
    if isinstance(value, Mapping) and place == "scheme":
        return json.dumps(dict(value), ensure_ascii=False, default=lambda item: getattr(item, "tolist", item.__str__)())
    parts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(part, str) for part in parts):
        raise InputError("give a name, a formula, or a list of equations, as text.", place=place)
    return "; ".join(parts)


def _number(value: Any, place: str) -> float:
    try:
        return read_number(str(value), {})
    except InputError as error:
        raise InputError(str(error), place=place) from None


def study_of(
    scheme: str | Sequence[str] | Mapping[str, Any],
    pde: str | Sequence[str] | None,
    cfl: float | None,
    diffusion_number: float | None,
    parameters: Mapping[str, float],
) -> StudyRecord:
    text = _as_text(scheme, "scheme")
    if is_file(text):
        raise InputError("this takes one scheme. For a file, use fdlab.run with 'analyse: true'.", place="scheme")
    request = Request.checked(
        None if pde is None else _as_text(pde, "pde"),
        [] if cfl is None else [_number(cfl, "cfl")],
        None if diffusion_number is None else _number(diffusion_number, "diffusion_number"),
        {plain_name(str(name)): _number(value, "parameters") for name, value in parameters.items()},
    )
    with collect_readings() as readings:
        prepared = prepare(text, replace(request, is_for_any_ratio=True))
    check_all_used(request.values, [prepared])
    read_as = [
        {"topic": "Read as", "text": "; ".join([each["read_as"], *each["notes"]]), "formulas": []} for each in readings
    ]
    return strict(study(prepared.subject, [*cast(list[FindingRecord], read_as), *prepared.preface], draws=False)[0])
