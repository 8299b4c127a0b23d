"""Read text files as people really save them, and find the bundled examples."""

import codecs
import os
import re
from pathlib import Path

from fdlab import names
from fdlab.errors import InputError
from fdlab.limits import Limit

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
# YAML and Unicode end a line at these. Editors show nothing there, and do not count it.
HIDDEN_BREAK = re.compile("[\x85\u2028\u2029]")
SUFFIXES = (".yaml", ".yml")
_RESULT_SIGNS = ("summary.json", "start.json", "cases/0000.json")


def on_disk(path: Path) -> Path:
    """A name that the locale cannot spell, as an ASCII one cannot spell é, is taken to be in UTF-8."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        return Path(os.fsdecode(str(path).encode(errors="surrogateescape")))
    return path


def as_text(name: str) -> str:
    """The reverse: what the system gave as bytes, for want of a locale that spells them, is read as UTF-8."""
    try:
        return name.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return name


def read_bytes(path: Path, limit: Limit) -> bytes:
    try:
        path = on_disk(path)
        if path.exists() and not path.is_file():
            raise InputError("this is not a file. Name a file; 'fdlab reproduce' runs a folder.", place=str(path))
        with path.open("rb") as file:
            content = file.read(limit.most + 1)
    except FileNotFoundError:
        nearby = [each.name for each in path.parent.glob("*" + path.suffix)][:200]
        advice = names.suggest(path.name, nearby, "Check the path.") if nearby else "Check the path."
        raise InputError(f"no such file. {advice}", place=str(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read it ({reason}). Check its name and permissions.", place=str(path)) from None
    if len(content) > limit.most:
        raise InputError(f"{limit.exceeded()}. Use a smaller file.", place=str(path))
    return content


def decode(content: bytes) -> str:
    """Text with plain line ends. What is neither marked, UTF-16 nor UTF-8 is taken as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    start = content[:200]
    if encoding == "utf-8-sig" and start.count(0) > len(start) // 4:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """Each line, with the number that an editor shows. Lines that a hidden break divides share theirs."""
    shown = enumerate(re.split(r"\r\n?|\n", text), 1)
    return [(number, part) for number, line in shown for part in HIDDEN_BREAK.split(line)]


def examples_folder() -> Path:
    """A wheel carries `configs` inside the package; a checkout has it beside the package."""
    package = Path(__file__).resolve().parents[2]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def experiment_files(folder: Path) -> dict[str, Path]:
    """The experiment files under a folder, by relative path without suffix. Result folders are passed over."""

    def is_wanted(path: Path) -> bool:
        parts = path.relative_to(folder).parts
        in_result = path.name == "experiment.yaml" and any((path.parent / name).exists() for name in _RESULT_SIGNS)
        return path.suffix.lower() in SUFFIXES and not in_result and not any(part.startswith(".") for part in parts)

    found: dict[str, Path] = {}
    for path in sorted(filter(is_wanted, folder.rglob("*"))):
        name = as_text(path.relative_to(folder).with_suffix("").as_posix())
        found[name + path.suffix * (name in found)] = path
    return found


def example_path(name: str) -> Path:
    examples = experiment_files(examples_folder())
    stems = [key.rpartition("/")[2] for key in examples]
    short = {stem: key for stem, key in zip(stems, examples, strict=True) if stems.count(stem) == 1}
    typed = name.removeprefix("configs/").removesuffix(".yaml")
    if stems.count(typed) > 1:
        raise InputError(
            "several examples are called that. Choose from: "
            f"{', '.join(key for key in examples if key.endswith('/' + typed))}."
        )
    return examples[names.choose(typed, examples, "example", short, "See 'fdlab list examples'.")]
