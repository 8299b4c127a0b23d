"""What the user should hear: of an experiment before it runs, and of a case once it has ended."""

from collections.abc import Collection, Iterator

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.case.words import warnings_before_run
from fdlab.errors import Caution
from fdlab.experiment.loader import Case, Experiment


def _about_cases(experiment: Experiment) -> Iterator[Caution]:
    """A warning that several cases share is given once, for their schemes."""
    cases_with: dict[Caution, list[Case]] = {}
    for case in (experiment.cases[index] for indices in experiment.series for index in indices):
        for caution in (*case.cautions, *warnings_before_run(case.analysis)):
            cases_with.setdefault(caution, []).append(case)
    for caution, cases in cases_with.items():
        subject = cases[0].label if len(cases) == 1 else ", ".join(dict.fromkeys(case.scheme for case in cases))
        yield Caution(caution.kind, f"{subject}: {caution.message}")


def experiment_warnings(experiment: Experiment, left_out: Collection[str] = ()) -> list[str]:
    """All but those of the kinds that are left out."""
    cautions = (*experiment.option_cautions, *_about_cases(experiment), *experiment.input_cautions)
    return [caution.message for caution in cautions if caution.kind not in left_out]


def case_warning(record: CaseRecord) -> str:
    """What the user should hear about a case that has ended."""
    if record["status"] == "blew_up":
        text = f"blew up. {record['message'].capitalize()}".strip()
    else:
        text = f"failed: {record['message']}" if record["status"] == "failed" else record.get("warning", "")
    return text and f"{record['label']}: {text}"
