"""YAML as a tree of text, in which every value remembers where it was typed.

Scalars stay text until a key asks for a number. So `1e-3`, `010` and `no` mean what they say.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import yaml

from fdlab import limits, names
from fdlab.errors import Fault, InputError
from fdlab.experiment.document.files import numbered_lines
from fdlab.expressions.notation.commands import escaped_command

_QUOTE_IT = 'Inside {} or [], a formula needs quotes, because of its commas and brackets: "u[n+1,j] = ...".'
_QUOTE_LATEX = "Put LaTeX in single quotes, as in 'u_j^{n+1} = \\nu u_j^n'."
_LATEX_CUT = f"YAML takes this formula's braces or commas for its own. {_QUOTE_LATEX}"
_PROSE_KEYS = ("description", "name")
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u200b": None})


class Text(str):
    place = ""


class Items(list["Value"]):
    place = ""


class Keys(dict[str, "Value"]):
    """Keys are `Text`, so they have places too."""

    place = ""


Value: TypeAlias = Text | Items | Keys


def placed(value: Any, place: str) -> Any:
    """A document from plain Python values, all of them said to come from one place."""
    result: Value
    if isinstance(value, Mapping):
        result = Keys((placed(key, place), placed(item, place)) for key, item in value.items())
    elif isinstance(value, Iterable) and not isinstance(value, str):
        result = Items(placed(item, place) for item in value)
    else:
        result = Text("" if value is None else value)
    result.place = getattr(value, "place", "") or place
    return result


def plain(value: Any) -> Any:
    """Plain Python values, with numbers for text that reads as one."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})", value):
        return int(value)
    if re.fullmatch(r"-?[0-9]+\.[0-9]+(e[-+]?[0-9]+)?", value) and math.isfinite(float(value)):
        return float(value) if repr(float(value)) == value else str(value)
    return {"true": True, "false": False}.get(value, str(value))


def dump(value: Any) -> str:
    parts = (
        yaml.safe_dump(
            {key: item},
            sort_keys=False,
            allow_unicode=True,
            width=110,
            default_flow_style=None if isinstance(item, dict | list) else False,
        )
        for key, item in plain(value).items()
    )
    return "".join(parts)


def place_of(document: Value, path: Iterable[str | int]) -> str:
    """The place of a value, or of the nearest thing around it that exists."""
    for step in path:
        if isinstance(document, Keys) and step in document:
            document = document[str(step)]
        elif isinstance(document, Items) and isinstance(step, int) and step < len(document):
            document = document[step]
    return document.place


class _Builder:
    """Builds from the parser's events, so that depth and alias expansion are bounded as they happen."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.source, self.numbered = source, numbered
        self.line_numbers, self.lines = zip(*numbered_lines(text), strict=True)
        self.events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.anchors: dict[str, tuple[Value, int]] = {}
        self.faults: list[Fault] = []
        self.count = 0

    def line_number(self, index: int) -> int:
        """Of the line that YAML counts as `index`."""
        return self.line_numbers[min(index, len(self.lines) - 1)]

    def place(self, index: int) -> str:
        return f"{self.source}:{self.line_number(index)}" if self.numbered else self.source

    def read(self) -> Value | None:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (document := self.value(event, 0, False)) != "":
                documents.append(document)
        if len(documents) > 1:
            raise InputError("a second document starts here. Keep one experiment in a file.", place=documents[1].place)
        return documents[0] if documents else None

    def value(self, event: Any, depth: int, in_flow: bool, is_prose: bool = False) -> Value:
        place, before = self.place(event.start_mark.line), self.count
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in self.anchors:
            raise InputError(
                f"no anchor '&{event.anchor}' comes before this. Put text that starts with * in quotes.",
                place=place,
            )
        self.count += self.anchors[event.anchor][1] if is_alias else 1
        for limit, found in ((limits.YAML_VALUES, self.count), (limits.YAML_DEPTH, depth)):
            if found > limit.most:
                raise InputError(f"{limit.exceeded()}. Simplify the file.", place=place)
        if is_alias:
            return placed(self.anchors[event.anchor][0], place)
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag):
            self.faults.append(Fault("YAML tags are not read. Remove the word that starts with '!'.", place=place))
        is_scalar = isinstance(event, yaml.ScalarEvent)
        if is_scalar and event.style == '"' and not is_prose and (command := escaped_command(self.typed(event))):
            raise InputError(_escaped(command), place=place)
        result = self.scalar(event, in_flow, place) if is_scalar else self.collection(event, depth)
        result.place = place
        if event.anchor:
            self.anchors[event.anchor] = result, self.count - before
        return result

    def typed(self, event: Any) -> str:
        lines = list(self.lines[event.start_mark.line : event.end_mark.line + 1])
        lines[-1] = lines[-1][: event.end_mark.column]
        return "\n".join(lines)[event.start_mark.column :]

    def scalar(self, event: Any, in_flow: bool, place: str) -> Text:
        text = event.value.strip()
        if in_flow and not event.style and text.count("(") > text.count(")"):
            raise InputError(f"'{text}' is cut off at a comma. {_QUOTE_IT}", place=place)
        if in_flow and not event.style and (text.endswith("\\") or text.startswith("\\displaystyle")):
            raise InputError(_LATEX_CUT, place=place)
        continued = self.lines[event.start_mark.line + 1 : event.end_mark.line + 1]
        if not event.style and "=" not in text and any(line.lstrip().startswith("-") for line in continued):
            remedy = "For a list, line the dashes up, each followed by a space. For one long value, start it with '>'."
            raise InputError(f"YAML joins these lines into '{names.shorten(text)}'. {remedy}", place=place)
        if in_flow and not event.style and re.fullmatch(r"[-+]?[\d.]+( +[-+]?[\d.]+)+", text):
            raise InputError(
                f"'{names.shorten(text)}' lacks commas. Write [{', '.join(text.split()[:9])}].", place=place
            )
        if re.fullmatch("[“„‘].*[”“’]", text):
            text = text[1:-1]
        return Text("" if not event.style and text in ("~", "null", "Null", "NULL") else text)

    def collection(self, start: Any, depth: int) -> Items | Keys:
        items = Items()
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            is_prose = len(items) % 2 == 1 and names.fold(str(items[-1])) in _PROSE_KEYS
            items.append(self.value(event, depth + 1, bool(start.flow_style), is_prose))
        if isinstance(start, yaml.SequenceStartEvent):
            return items
        table, inherited = Keys(), Keys()
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key, Text):
                self.faults.append(Fault(f"a key must be a word. {_QUOTE_IT}", place=key.place))
            elif key == "<<" and all(
                isinstance(each, Keys) for each in (value if isinstance(value, Items) else [value])
            ):
                for each in value[::-1] if isinstance(value, Items) else [value]:
                    inherited.update(each)  # type: ignore[arg-type]
            elif key in table:
                self.faults.append(repeated(key, table[key].place))
            else:
                table[key] = value
        table.update((key, value) for key, value in inherited.items() if key not in table)
        return table

    def control_character(self) -> Fault:
        for index, line in enumerate(self.lines):
            if found := yaml.reader.Reader.NON_PRINTABLE.search(line):
                cause = f"this line holds the control character U+{ord(found[0]):04X}."
                return Fault(f"{cause} Delete it, or save the file as plain text.", place=self.place(index))
        return Fault("this is not a text file. Save it as plain text.", place=self.source)

    def explain(self, error: yaml.YAMLError) -> list[Fault]:
        tabs = [index for index, line in enumerate(self.lines) if re.match(r" *\t\s*[^\s#]", line)]
        if tabs and self.numbered:
            return [
                Fault("this line is indented with a tab. Use spaces.", place=self.place(index)) for index in tabs[:10]
            ]
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            return [self.control_character()]
        line = self.lines[min(mark.line, len(self.lines) - 1)]
        context, problem = getattr(error, "context", None) or "", getattr(error, "problem", "")
        if "quoted" in context and (command := escaped_command(line)):
            message = _escaped(command)
        elif re.search("flow|block mapping", context) and re.search(r"[_^]\{|\\[A-Za-z]+ ?\{|\{\\", line):
            message = _LATEX_CUT
        elif "flow" in context and re.search(r"\w\[", line):
            message = f"YAML cuts this formula apart. {_QUOTE_IT}"
        elif "flow" in context or "quoted" in context or "simple key" in context:
            mark = getattr(error, "context_mark", mark)
            remedy = (
                "Write 'key: value', with a space after the colon."
                if "key" in context
                else "Check its commas, and close its bracket or quote."
            )
            message = f"YAML cannot read what starts here ({problem}). {remedy}"
        elif line.startswith("```"):
            message = "this is a Markdown fence, not YAML. Delete the line."
        elif found := re.search(r": +([|@%`>])\S", line):
            message = f"YAML takes a leading '{found[1]}' for its own. Type a plain expression, such as abs(x - 0.5)."
        else:
            remedy = "Check the indentation and the space after each colon; put text that holds ': ' in quotes."
            message = f"YAML cannot read this ({problem}). {remedy}"
        if self.line_numbers.count(self.line_number(mark.line)) > 1:
            message += " This line also holds a hidden line break, such as U+2028, as pasted text may: type it again."
        return [Fault(message, place=self.place(mark.line))]


def _escaped(command: str) -> str:
    return f"in double quotes, YAML takes {command} for an escape. {_QUOTE_LATEX}"


def repeated(key: Text, first_place: str) -> Fault:
    return Fault(f"this key is given twice; the first is at {first_place}. Keep one.", key, key.place)


def read_document(text: str, source: str, faults: list[Fault], numbered: bool = True) -> Value | None:
    """Faults that leave the rest readable are added to `faults`; others are raised."""
    try:
        text.encode()
    except UnicodeError:
        raise InputError("this holds bytes that are not text. Type it again.", place=source) from None
    builder = _Builder(text.translate(_LOOKALIKES), source, numbered)
    try:
        return builder.read()
    except yaml.YAMLError as error:
        raise InputError([*builder.faults, *builder.explain(error)]) from None
    finally:
        faults += builder.faults
