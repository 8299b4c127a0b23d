"""Commands for the user to copy, quoted for the shell that will read them."""

import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from fdlab.cli.streams import unaltered
from fdlab.runner.options import Options


def quoted(word: str, for_windows: bool = os.name == "nt") -> str:
    if not for_windows:
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # Double quotes are those that cmd.exe and PowerShell share. Backslashes count only before a quote.
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + found[2].replace('"', '\\"'), word) + '"'


def command_line(arguments: Iterable[str | Path], stream: TextIO) -> str:
    """It starts as this program was started, since `fdlab` may not be on the path."""
    as_module = Path(sys.argv[0]).parts[-2:] == ("fdlab", "__main__.py")
    program = [sys.executable, "-m", "fdlab"] if as_module else ["fdlab"]
    return " ".join(quoted(unaltered(word, stream)) for word in (*program, *arguments))


def work_flags(options: Options) -> list[str]:
    """The flags that say how to work, which a result folder does not remember."""
    flags = [] if options.figures else ["--no-figures"]
    if options.jobs > 1 or (options.command == "reproduce" and not options.cluster):
        flags += ["--jobs", str(options.jobs)]
    if options.cluster:
        flags += ["--cluster", options.cluster]
    return flags
