"""Keep machine code between commands. A folder that is missing, read-only or damaged only costs time."""

import hashlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

FOLDER_VARIABLE = "FDLAB_CACHE"
_MOST_FILES = 1000
_DIGEST_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    """Raises OSError for a user who has no home."""
    import platformdirs

    if chosen := os.environ.get(FOLDER_VARIABLE):
        return Path(chosen, "kernels")
    try:
        usual = Path(platformdirs.user_cache_dir("fdlab", appauthor=False)).expanduser()
    except RuntimeError as error:
        raise FileNotFoundError(error) from None
    return usual / "kernels"


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _path(source: str, machine: str) -> Path:
    return folder() / f"{_hashed(source)}-{_hashed(machine)}.kernel"


def _digest(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _is_private(status: os.stat_result) -> bool:
    """Code that another user could have written is never run."""
    if sys.platform == "win32":
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def holds(source: str) -> bool:
    """Whether it was compiled before, on any machine. That can be told without loading the compiler."""
    try:
        return any(folder().glob(f"{_hashed(source)}-*"))
    except OSError:
        return False


def read(source: str, machine: str) -> bytes | None:
    try:
        path = _path(source, machine)
        with path.open("rb") as file:
            digest, code = file.read(_DIGEST_BYTES), file.read()
            is_sound = _is_private(os.fstat(file.fileno())) and digest == _digest(path, code)
    except OSError:
        return None
    return code if is_sound else None


def write(source: str, machine: str, code: bytes) -> None:
    """A file appears whole or not at all, so parallel jobs need no lock."""
    with suppress(OSError):
        path = _path(source, machine)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(".kernel", dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_digest(path, code) + code)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
        _drop_oldest(path.parent)


def _drop_oldest(kernels: Path) -> None:
    files = list(kernels.glob("*.kernel"))
    if len(files) > _MOST_FILES:
        for file in sorted(files, key=lambda file: file.stat().st_mtime)[: len(files) - _MOST_FILES // 2]:
            file.unlink(missing_ok=True)
