"""Gather faults, and give each the place of its key in the document."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import ValidationError

from fdlab.errors import Fault, InputError
from fdlab.experiment.document.values import Keys, place_of
from fdlab.experiment.sections.fields import Section
from fdlab.schemes.typed.formula import Language

SomeSection = TypeVar("SomeSection", bound=Section)
_EXAMPLES = {
    "scheme": "scheme: lxw",
    "scheme.filter.strength": "strength: 0.1",
    "grid": "grid: {domain: [0, 1], cells: 100}",
    "grid.domain": "domain: [0, 1]",
    "time": "time: {end: 1}",
    "initial": "initial: sin(2*pi*x)",
}


class Collector:
    def __init__(self, document: Keys, faults: list[Fault]) -> None:
        self.document, self.faults = document, faults

    def add(self, message: str, key: str) -> None:
        self.faults.append(Fault(message, key, place_of(self.document, key.split("."))))

    def is_explained(self, key: str) -> bool:
        """Whether a fault already accounts for a key's absence: it is misspelt, or has no value."""
        return any(key in (fault.key, fault.meant) for fault in self.faults)

    def add_missing(self, key: str) -> None:
        if not self.is_explained(key):
            self.add(f"this is missing. Add it, as in '{_EXAMPLES[key]}'.", key)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(f"{fault.place}: {fault.message}" if fault.place else fault.message, fault.key or key)

    def validate(self, model: type[SomeSection], document: Any, language: Language) -> SomeSection | None:
        try:
            return model.model_validate(document, context=language)
        except ValidationError as error:
            for each in error.errors():
                key = ".".join(map(str, each["loc"]))
                if each["type"] != "missing":
                    shown = key.removesuffix(".kind") if key.startswith("boundary") else key
                    self.add(str(each.get("ctx", {}).get("error", each["msg"])), shown)
                else:
                    self.add_missing(key)
        return None
