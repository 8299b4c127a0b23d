"""Change a document: by `--set`, by a sweep, or by an entry of `cases`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fdlab import limits, names
from fdlab.errors import Fault, InputError
from fdlab.experiment.document.values import Items, Keys, Text, Value, placed
from fdlab.experiment.sections import initial, scheme
from fdlab.experiment.sections.boundary import SideSection
from fdlab.experiment.sections.fields import Section
from fdlab.experiment.sections.pde import PdeSection
from fdlab.experiment.sections.settings import LISTABLE_KEYS, RIVAL_KEYS, STEP_KEYS, FileSettings, Settings, section_of
from fdlab.experiment.sections.spelling import respell
from fdlab.problems.presets import PRESETS

KeyPath = tuple[str, ...]
_DEFINING_KEYS = {"scheme": scheme.DEFINING_KEYS, "initial": initial.DEFINING_KEYS, "pde": ("equation",)}


@dataclass(frozen=True)
class Override:
    path: KeyPath
    value: Value
    # A swept value is a list of alternatives, whatever the key.
    is_swept: bool = False

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def changes_results(self) -> bool:
        return self.path[0] not in ({*FileSettings.model_fields, "name", "description", "solver"} - {"cases"})


def lookup(document: Any, path: Sequence[str]) -> Any:
    for step in path:
        document = document.get(step) if isinstance(document, dict) else None
    return document


def _remove(document: Keys, path: Sequence[str]) -> None:
    parent = lookup(document, path[:-1])
    for each in parent if isinstance(parent, list) else [parent]:
        if isinstance(each, dict):
            each.pop(path[-1], None)


def _adjusts_muscl(value: Any, key: str) -> bool:
    """A limiter or a flux defines a scheme by itself, but is only a setting of MUSCL."""
    return key in scheme.MUSCL_KEYS and all(map(scheme.is_muscl, value if isinstance(value, list) else [value]))


def _rivals(document: Keys, path: KeyPath, others: Sequence[KeyPath] = ()) -> list[KeyPath]:
    """The keys that this one takes the place of. `others` are set together with it."""
    key, steps = ".".join(path), ("time", "steps")
    if path[0] == "scheme" and _adjusts_muscl(document.get("scheme"), path[-1]):
        return []
    rivals = [tuple(rival.split(".")) for group in RIVAL_KEYS if key in group for rival in group if rival != key]
    is_counted = lookup(document, steps) and not lookup(document, ("time", "end"))
    if not is_counted:
        return rivals
    # With no end, `steps` is the run's length. It gives way only to another length.
    if path in (("time", "end"), ("time", "levels")):
        has_step = any(lookup(document, each.split(".")) for each in STEP_KEYS if each != "time.steps")
        return [*rivals, steps] if has_step and steps not in others else rivals
    return [] if path == steps else [rival for rival in rivals if rival != steps]


def _with_keys(value: Value | None, path: KeyPath, model: type[Section] | None, place: str) -> Value:
    """The value of path[0] in its spelled-out form, so that its key path[1] can be set."""
    if isinstance(value, Items) and path[0] in LISTABLE_KEYS:
        return placed([_with_keys(item, path, model, place) for item in value], value.place)
    is_redefined = path[1] in _DEFINING_KEYS.get(path[0], ()) and not _adjusts_muscl(value, path[1])
    if value is None or (isinstance(value, Text) and is_redefined):
        return placed({}, place)
    if isinstance(value, Keys):
        return value
    if path[0] == "initial" and isinstance(value, Text):
        return placed({"preset" if names.find(value, PRESETS) else "u": value}, value.place)
    return placed(model.spelled_out(value) if model else {}, value.place)


def _assign(document: Value, path: KeyPath, value: Value, model: type[Section] | None) -> None:
    if isinstance(document, Items):
        for item in document:
            _assign(item, path, value, model)
    elif isinstance(document, Keys) and len(path) == 1:
        if model is SideSection:
            document.clear()
        document[placed(path[0], value.place)] = placed(value, value.place)
    elif isinstance(document, Keys):
        section = section_of(model, path[0]) if model else None
        document[path[0]] = _with_keys(document.get(path[0]), path, section, value.place)
        _assign(document[path[0]], path[1:], value, section)


def assign(document: Keys, path: KeyPath, value: Value) -> None:
    try:
        _assign(document, path, value, Settings)
    except InputError as error:
        raise InputError(str(error), path[0], document[path[0]].place) from None


def apply_case(document: Keys, case: Keys) -> None:
    """Sections are merged key by key. A scheme or initial data that stand on their own replace the old."""

    def merges(key: str, value: Keys) -> bool:
        old = document.get(key)
        if key == "pde":
            if "equation" in value or (isinstance(old, Text | Items) and "equation" in PdeSection.spelled_out(old)):
                return False
            return "kind" not in value or value["kind"] == lookup(old, ["kind"])
        if key == "initial" and isinstance(old, Keys) and "preset" not in value and value.keys() <= old.keys():
            return True
        if key == "scheme" and all(_adjusts_muscl(old, each) or each == "stepper" for each in value):
            return True
        return key not in ("exact", "manufactured") and value.keys().isdisjoint(
            ("name", *_DEFINING_KEYS[key]) if key in _DEFINING_KEYS else ()
        )

    def assignments() -> Iterator[tuple[KeyPath, Value]]:
        for key, value in case.items():
            if isinstance(value, Keys) and merges(key, value):
                yield from (((key, inner), item) for inner, item in value.items())
            else:
                yield (key,), value

    _apply_together(document, list(assignments()))


def _apply_together(document: Keys, assignments: list[tuple[KeyPath, Value]]) -> None:
    """Rivals go first, so that two which are set together both stay, and are reported."""
    paths = [path for path, _ in assignments]
    for rival in [rival for path in paths for rival in _rivals(document, path, paths)]:
        _remove(document, rival)
    for path, value in assignments:
        assign(document, path, value)


def apply_overrides(document: Keys, overrides: Sequence[Override]) -> None:
    """An override wins over `cases` too. A swept key that takes no list becomes cases."""
    for index, override in enumerate(overrides):
        if any(earlier.path == override.path for earlier in overrides[:index]):
            raise InputError(
                "this is set twice. Give it once, with a list if need be.", override.key, override.value.place
            )
    # A whole section goes before its keys, which it would otherwise wipe out.
    overrides = sorted(overrides, key=lambda each: any(each.path[:-1] == other.path for other in overrides))
    direct = [each for each in overrides if not each.is_swept or _takes_list(each.path)]
    _apply_together(document, [(each.path, each.value) for each in direct])
    cases = document.get("cases", Items())
    if not isinstance(cases, Items) or not all(isinstance(case, Keys) for case in cases):
        return
    tables: list[Any] = list(cases)
    for override in overrides:
        for case in tables if override.path[0] not in FileSettings.model_fields else ():
            for path in (override.path, *_rivals(document, override.path)):
                _remove(case, path)
            if override in direct and len(override.path) > 1 and override.path[0] in case:
                assign(case, override.path, override.value)
        if override not in direct:
            tables = [
                _with_value(document, case, override.path, value)
                for case in tables or [Keys()]
                for value in override.value
            ]
            if len(tables) > limits.CASES.most:
                raise InputError(
                    f"{limits.CASES.exceeded(len(tables))}. Sweep fewer values.",
                    override.key,
                    override.value.place,
                )
    if tables and overrides:
        distinct = list({repr(case): case for case in tables}.values())
        document["cases"] = placed(distinct, cases.place or overrides[0].value.place)


def _with_value(document: Keys, case: Keys, path: KeyPath, value: Any) -> Keys:
    result = placed(case, value.place)
    if path[0] in ("scheme", "initial", "boundary") and path[0] in document and path[0] not in case:
        result[path[0]] = placed(document[path[0]], value.place)
    assign(result, path, value)
    return result


def _takes_list(path: KeyPath) -> bool:
    return ".".join(path) in LISTABLE_KEYS or (path[0] == "parameters" and len(path) == 2)


def make_override(key: str, value: Value, is_swept: bool = False) -> Override:
    steps, faults = key.strip().split("."), list[Fault]()
    nested: Any = value
    for step in reversed(steps):
        nested = {step: nested}
    path, respelled = [], respell(placed(nested, value.place), faults)
    if faults:
        raise InputError(faults)
    for _ in steps:
        assert isinstance(respelled, Keys)
        step, respelled = next(iter(respelled.items()))
        path.append(str(step))
    if is_swept and path[0] in FileSettings.model_fields:
        raise InputError("this holds for the whole file, so it cannot be swept. Give one value.", key, value.place)
    return Override(tuple(path), respelled, is_swept)
