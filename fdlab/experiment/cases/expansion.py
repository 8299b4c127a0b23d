"""Expand `cases` and lists into one document a case, and say how the cases differ."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from fdlab import limits
from fdlab.errors import InputError
from fdlab.experiment.cases.overrides import KeyPath, apply_case, assign, lookup
from fdlab.experiment.document.values import Items, Keys, Text, Value, placed, plain
from fdlab.experiment.sections.pde import PdeSection, is_system
from fdlab.experiment.sections.settings import LISTABLE_KEYS, RESOLUTION_KEYS, FileSettings


def _paths(document: Keys) -> Iterator[KeyPath]:
    for key, value in document.items():
        yield (key,)
        if isinstance(value, Keys):
            yield from ((key, inner) for inner in value)


def _is_one_state(document: Keys, items: Items) -> bool:
    """For a system, a list of expressions under `initial` or `pde.source` has one for each variable."""
    return is_system(document.get("pde")) and all(isinstance(item, Text) for item in items)


def _axes(document: Keys) -> dict[KeyPath, Items]:
    """The lists, in the file's order but with resolution last."""
    axes = {}
    for path in _paths(document):
        key, value = ".".join(path), lookup(document, path)
        listable = key in LISTABLE_KEYS or (path[0] == "parameters" and len(path) == 2)
        if listable and isinstance(value, Items):
            if key in ("initial", "pde.source") and _is_one_state(document, value):
                continue
            if not value:
                raise InputError("the list is empty, so nothing would run. Give a value.", key, value.place)
            axes[path] = value
    rank = {key: index for index, key in enumerate(RESOLUTION_KEYS, 1)}
    return dict(sorted(axes.items(), key=lambda axis: rank.get(".".join(axis[0]), 0)))


def expand(document: Keys) -> list[Keys]:
    entries = document.get("cases", Items([Keys()]))
    if not isinstance(entries, Items) or not entries or not all(isinstance(entry, Keys) for entry in entries):
        raise InputError(
            "this takes a list of overrides, as in [{cfl: 0.5}, {cfl: 0.9, scheme: lxw}].",
            "cases",
            entries.place,
        )
    shared = {key: value for key, value in document.items() if key not in (*FileSettings.model_fields, "name")}
    merged, count = [], 0
    for entry in entries:
        assert isinstance(entry, Keys)
        merged.append(placed(shared, document.place))
        apply_case(merged[-1], entry)
        count += math.prod(map(len, _axes(merged[-1]).values()))
        if count > limits.CASES.most:
            longest = max([entries, *_axes(merged[-1]).values()], key=len)
            raise InputError(f"{limits.CASES.exceeded(count)}. Shorten the lists.", place=longest.place)
    cases = []
    for each in merged:
        axes = _axes(each)
        for path in axes:
            assign(each, path, Text())
        for values in product(*axes.values()):
            cases.append(placed(each, document.place))
            for path, value in zip(axes, values, strict=True):
                assign(cases[-1], path, value)
    return cases


def in_words(value: Any) -> Any:
    """A setting as a number or a short text."""
    if isinstance(value, dict):
        parts = (
            f"{'' if key in ('preset', 'u', 'file', 'kind') and index == 0 else key} {in_words(item)}".strip()
            for index, (key, item) in enumerate(value.items())
        )
        return ", ".join(parts)
    return f"[{', '.join(str(in_words(item)) for item in value)}]" if isinstance(value, list) else plain(value)


def flat_settings(case: Keys) -> dict[str, Any]:
    """Each setting under its dotted key. Initial data and boundaries count as one setting each."""
    flat: dict[str, Any] = {"boundary": "manufactured" if "manufactured" in case else "periodic"}
    for key, value in case.items():
        item: Value = value
        if key == "initial" and isinstance(item, Keys) and "velocity" in item:
            flat["velocity"] = in_words(item["velocity"])
            item = Keys((inner, each) for inner, each in item.items() if inner != "velocity")
        if key == "pde" and not isinstance(item, Keys):
            item = placed(PdeSection.spelled_out(item), item.place)
        if isinstance(item, Keys) and key not in ("initial", "boundary", "exact", "manufactured"):
            flat |= {f"{key}.{inner}": in_words(each) for inner, each in item.items()}
        else:
            flat[{"time": "time.end", "solver": "solver.path"}.get(key, str(key))] = in_words(item)
    return flat
