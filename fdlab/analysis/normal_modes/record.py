"""What a result stores about the ends."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from fdlab.analysis.normal_modes.findings import EndFinding, Kind


class EndRecord(TypedDict):
    end: str
    verdict: Kind
    # The rest are there if the end is unstable. A complex number is its real and imaginary parts.
    z: NotRequired[list[float]]
    kappa: NotRequired[list[float]]
    group_velocity: NotRequired[float | None]
    growth_power: NotRequired[float | None]


def end_record(finding: EndFinding) -> EndRecord:
    record: EndRecord = {"end": finding.name, "verdict": finding.kind}
    if mode := finding.mode:
        record["z"] = [mode.z.real, mode.z.imag]
        record["kappa"] = [mode.kappa.real, mode.kappa.imag]
        record["group_velocity"] = finding.group_velocity
        record["growth_power"] = mode.power
    return record


def mode_arrays(findings: Sequence[EndFinding]) -> dict[str, np.ndarray]:
    """Each unstable end's mode under the end's name, as [variable, point inwards], and the variables' names."""
    arrays = {}
    for finding in findings:
        if finding.mode:
            arrays[finding.name] = finding.mode.shape
            arrays["variables"] = np.array(finding.variables)
    return arrays
