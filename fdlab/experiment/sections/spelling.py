"""Give every key its one spelling, and report those that are unknown."""

from fdlab import names
from fdlab.errors import Fault
from fdlab.experiment.document.values import Items, Keys, Text, Value, placed, repeated
from fdlab.experiment.sections import initial
from fdlab.experiment.sections.fields import Section
from fdlab.experiment.sections.settings import CaseSettings, Settings, all_keys, section_of


def _unknown(key: Text, value: Value, model: type[Section], path: str) -> Fault:
    elsewhere = [full for full in all_keys() if names.fold(full.rpartition(".")[2]) == names.fold(key)]
    meant = ""
    if key[:1].isdigit() and value == "":
        advice = "A comma is not a decimal point: write 0.5, not 0,5."
    elif ":" in key:
        advice = "Put a space after the colon."
    elif value == "" and path and not key.isidentifier():
        advice = "Inside {}, text with a comma needs quotes."
    elif elsewhere and model is CaseSettings and "." not in elsewhere[0]:
        advice = "It holds for the whole file: move it out of 'cases'."
    elif elsewhere:
        advice = f"Did you mean '{elsewhere[0]}'" + ("?" if "." in elsewhere[0] else ", at the top level?")
        meant = elsewhere[0]
    else:
        advice = names.suggest(key, model.model_fields)
        meant = path + (names.closest(key, model.model_fields) or "")
    return Fault(f"no such key. {advice}", path + names.shorten(key), key.place, meant)


def _initial_keys(value: Value) -> Value:
    if isinstance(value, Items):
        return placed(map(_initial_keys, value), value.place)
    if isinstance(value, Keys):
        keys = (placed(names.find(key, initial.KEYS) or key, getattr(key, "place", "")) for key in value)
        respelled = dict(zip(keys, map(_initial_keys, value.values()), strict=True))
        return placed(respelled, value.place) if len(respelled) == len(value) else value
    return value


def _undotted(table: Keys) -> list[tuple[Text, Value]]:
    """`grid.cells: 100` is `grid: {cells: 100}`."""
    pairs = []
    for key, value in table.items():
        assert isinstance(key, Text)
        first, dot, rest = key.partition(".")
        is_path = dot and first.isidentifier() and rest
        pairs.append((placed(first, key.place), placed({rest: value}, key.place)) if is_path else (key, value))
    return pairs


def respell(value: Value, faults: list[Fault], model: type[Section] = Settings, path: str = "") -> Value:
    """The document with canonical keys. Unknown ones are reported and left out."""
    if isinstance(value, Items):
        return placed([respell(item, faults, model, path) for item in value], value.place)
    if not isinstance(value, Keys):
        return value
    result = placed({}, value.place)
    has_dots = any("." in key for key in value)
    for key, item in _undotted(value):
        name = names.find(key, model.model_fields, model.aliases)
        if name is None:
            faults.append(_unknown(key, item, model, path))
            continue
        if item == "" and name not in ("name", "description"):
            faults.append(Fault("this has no value. Give one, or remove the key.", path + name, key.place))
            continue
        section = CaseSettings if name == "cases" else section_of(model, name)
        if section:
            item = respell(item, faults, section, "" if name == "cases" else f"{path}{name}.")
        elif name == "initial":
            item = _initial_keys(item)
        earlier = result.get(name)
        if has_dots and isinstance(earlier, Keys) and isinstance(item, Keys) and earlier.keys().isdisjoint(item):
            earlier.update(item)
        elif earlier is not None:
            faults.append(repeated(key, earlier.place))
        else:
            result[placed(name, key.place)] = item
    return result
