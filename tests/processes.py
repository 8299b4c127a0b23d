"""For the tests that start fdlab as a process, stop it, and take it up again."""

import os
import shlex
import subprocess
import time
from contextlib import contextmanager

import pytest
from helpers import COMMAND

on_posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals, limits or locales")


def numbers(summary):
    return [{key: value for key, value in case.items() if key != "seconds"} for case in summary["cases"]]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def resume_arguments(errors):
    """Those of the command that fdlab printed, as a shell would read them."""
    (line,) = (line for line in errors.splitlines() if "To go on: " in line)
    words = [word.strip('"') for word in shlex.split(line.partition("To go on: ")[2], posix=os.name == "posix")]
    return words[words.index("fdlab") + 1 :]
