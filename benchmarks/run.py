"""Time fdlab beside its rivals, and print the figures as Markdown.

PyClaw, Devito, py-pde and numba take part if they are installed. The exit status is 1 if answers disagree.
"""

import argparse
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import commands
from races import RACES, run_race

USUAL = {name: partial(run_race, name) for name in RACES} | {
    part.__name__: part for part in (commands.gray_scott, commands.compiling, commands.startup, commands.memory)
}
JOBS = USUAL | {"reproduce": commands.reproduce}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; by default all but the last")
    parser.add_argument("--rounds", type=int, default=3, help="how many figures each median is taken of")
    arguments = parser.parse_args()
    if unknown := [job for job in arguments.jobs if job not in JOBS]:
        parser.error(f"there is no job '{unknown[0]}'. The jobs are {', '.join(JOBS)}.")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1.")
    agree = True
    for job in arguments.jobs or USUAL:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["FDLAB_CACHE"] = str(Path(folder, "cache"))
            agree &= JOBS[job](Path(folder), arguments.rounds)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
