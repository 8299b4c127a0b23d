"""Match the names that people type against the names that fdlab knows."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

from fdlab.errors import InputError

_SEPARATORS = re.compile(r"[\s_\-‐-―−]+")
_SPELLINGS = {"centre": "center", "analyze": "analyse"}
_MOST_CHOICES_LISTED = 14


def fold(name: str) -> str:
    """The form in which letter case, hyphens, dashes and spaces make no difference."""
    folded = _SEPARATORS.sub("", unicodedata.normalize("NFKC", name).casefold())
    for variant, spelling in _SPELLINGS.items():
        folded = folded.replace(variant, spelling)
    return folded


def find(name: str, known: Iterable[str], aliases: Mapping[str, str] | None = None) -> str | None:
    spellings = {**(aliases or {}), **{choice: choice for choice in known}}
    by_fold = {fold(spelling): meant for spelling, meant in spellings.items()}
    return spellings.get(name) or by_fold.get(fold(name))


def closest(name: str, known: Collection[str]) -> str | None:
    """The choice that this is a near miss of."""
    typed = fold(name[:80])
    by_fold = {fold(choice): choice for choice in known}
    # difflib rates two swapped letters poorly in a short name such as 'lwx'.
    close = [choice for choice in by_fold if sorted(choice) == sorted(typed)]
    close += difflib.get_close_matches(typed, by_fold, n=1)
    return by_fold[close[0]] if close else None


def suggest(name: str, known: Collection[str], otherwise: str = "") -> str:
    """'Did you mean ...?' for a near miss, else the choices."""
    if meant := closest(name, known):
        return f"Did you mean '{meant}'?"
    if otherwise and len(known) > _MOST_CHOICES_LISTED:
        return otherwise
    return f"Choose from: {', '.join(known)}."


def choose(
    name: str,
    known: Collection[str],
    what: str,
    aliases: Mapping[str, str] | None = None,
    otherwise: str = "",
) -> str:
    found = find(name, known, aliases)
    if found is None:
        raise InputError(f"no {what} '{shorten(name)}'. {suggest(name, known, otherwise)}")
    return found


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def slug(text: str) -> str:
    """A file name that is safe on every system, and cannot lead out of its folder."""
    return re.sub(r"[^\w.+=-]+", "_", text)[:50].strip("._-").replace("..", "_") or "unnamed"
