"""Values as they are typed after --set, --cfl and the like: single ones, lists and ranges."""

import re
from decimal import Decimal

from fdlab import limits, names
from fdlab.errors import Fault, InputError
from fdlab.experiment.cases.overrides import Override, make_override
from fdlab.experiment.document.values import Items, Value, placed, read_document
from fdlab.expressions.parser import parse_number


def read_value(text: str, place: str) -> Value:
    """Brackets, and braces with keys, are YAML. Anything else is one value, commas and all."""
    is_formula = re.fullmatch(r"\{[^:]*[\\^][^:]*|\[[^=]*\][^=\"']*=[^\"']*", text.strip())
    if is_formula or text.strip()[:1] not in ("[", "{", '"', "'"):
        return placed(text.strip(), place)
    faults: list[Fault] = []
    value = read_document(text, place, faults, numbered=False)
    if faults:
        raise InputError(faults)
    return placed("", place) if value is None else value


def split_assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError("write --set key=value, as in --set grid.cells=200.", place=f"--set {names.shorten(text)}")
    return key, value


def _split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items if item.strip()] or [""]


def _range(text: str) -> list[str]:
    """start:stop:step with both ends included, or start:stop:xFACTOR."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) > 3:
        raise InputError("a range is start:stop:step, as in 0.1:1:0.1.")
    step = parts[2] if len(parts) == 3 else "1"
    multiplies = step[:1] in ("x", "*", "×")
    value, stop, change = (Decimal(repr(parse_number(part))) for part in (*parts[:2], step[multiplies:]))
    if not (value < stop and (value > 0 and change > 1 if multiplies else 0 < change <= stop - value)):
        raise InputError(f"'{text}' is not a range. Write start:stop:step, as in 0.1:1:0.1, or 16:256:x2 to double.")
    values = []
    while value <= stop + abs(stop) * Decimal("1e-12"):
        values.append(f"{float(value):.15g}")
        value = value * change if multiplies else value + change
        if len(values) > limits.CASES.most:
            raise InputError(f"{limits.CASES.exceeded()}. Take a longer step.")
    return values


def read_swept(key: str, text: str, place: str) -> Override:
    """A comma-separated list of values and ranges. A single value is a plain setting."""
    values = Items()
    for item in _split_list(text):
        try:
            if re.fullmatch(r"[\d.]+(-|–|\.\.+)[\d.]+", item):
                raise InputError(f"'{item}' is not a range. Write start:stop:step, as in 20:100:20.")
            is_range = re.fullmatch(r"[^{\[\"']*\d:[^{]*", item) and not re.search(r"[a-z]{4}", item)
            values += placed(_range(item), place) if is_range else [read_value(item, place)]
        except InputError as error:
            raise InputError([Fault(fault.message, key, place) for fault in error.faults]) from None
    if len(values) == 1:
        return make_override(key, values[0])
    return make_override(key, placed(values, place), is_swept=True)
