"""The work behind `list` and `new`."""

import sys
from pathlib import Path

from fdlab import limits, names
from fdlab.cli.hints import command_line
from fdlab.cli.show import show_table
from fdlab.cli.terminal import say
from fdlab.errors import InputError
from fdlab.experiment.document.files import example_path, read_bytes
from fdlab.report.listings import LISTINGS


def show_listing(topic: str | None) -> None:
    for name in [names.choose(topic, LISTINGS, "list")] if topic else LISTINGS:
        show_table(LISTINGS[name]())


def write_new(path: Path | None, example: str | None) -> None:
    source = example_path(example) if example else Path(__file__).with_name("starter.yaml")
    target = path or Path(source.name if example else "experiment.yaml")
    content = read_bytes(source, limits.FILE_BYTES)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError("this exists already, and is left as it is. Choose another name.", place=str(target)) from None
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror}). Choose another place.", place=str(target)) from None
    say(f"Wrote {target}. Run it with: {command_line(['run', target], sys.stdout)}")
