"""Look at or swap the parts that a scheme is made of, such as its limiter or its tableau, however deep they lie."""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

Whole = TypeVar("Whole")


def parts_of(whole: Any) -> Iterator[Any]:
    yield whole
    if is_dataclass(whole):
        for each in fields(whole):
            yield from parts_of(getattr(whole, each.name))


def with_parts(whole: Whole, kind: type, change: Callable[[Any], Any]) -> Whole:
    if isinstance(whole, kind):
        return change(whole)
    if not is_dataclass(whole) or isinstance(whole, type):
        return whole
    own = {each.name: getattr(whole, each.name) for each in fields(whole)}
    changed = {name: new for name, old in own.items() if (new := with_parts(old, kind, change)) is not old}
    return replace(whole, **changed) if changed else whole
