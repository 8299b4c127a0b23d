"""NumPy's .npz and .npy files: which array is what. Nothing in them is ever unpickled."""

import io
from zipfile import ZipFile

import numpy as np

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.data.matrix import bare_matrices, turned, warn_of_either_way
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import Samples, points_for, round_off
from fdlab.expressions.evaluate import Array
from fdlab.problems.symbols import AXES

_ZIP, _NPY = b"PK", b"\x93NUMPY"
_NOT_VALUES = (*AXES, "t")
_HOW_TO_SAVE = "Save arrays of numbers, as in numpy.savez('data.npz', x=x, u=u)."


def is_archive(content: bytes) -> bool:
    return content.startswith((_ZIP + b"\3\4", _ZIP + b"\5\6", _NPY))


def _shape(values: np.ndarray) -> str:
    return "×".join(map(str, values.shape)) or "one number"


class Archive:
    def __init__(self, content: bytes) -> None:
        self.content, self.keys = content, ["u"]
        self._read: dict[str, np.ndarray] = {}
        if content.startswith(_NPY):
            return
        try:
            members = ZipFile(io.BytesIO(content)).infolist()
        except Exception:
            # A damaged archive raises errors of many kinds, by where the damage is.
            raise InputError(f"this archive is damaged. {_HOW_TO_SAVE}") from None
        self.keys = [each.filename.removesuffix(".npy") for each in members if each.filename.endswith(".npy")]
        if not self.keys:
            raise InputError("this is neither a CSV file nor an .npz file with arrays in it. Save it as plain text.")
        if sum(each.file_size for each in members) > limits.UNPACKED_BYTES.most:
            raise InputError(f"{limits.UNPACKED_BYTES.exceeded()}. Use a smaller file.")

    @property
    def is_solution(self) -> bool:
        """Whether fdlab wrote it."""
        return {"x", "t", "u", "history_t"} <= {*self.keys}

    def unused(self) -> list[str]:
        return [] if self.is_solution else [key for key in self.keys if key not in self._read]

    def _array(self, key: str) -> np.ndarray:
        if key not in self._read:
            try:
                loaded = np.load(io.BytesIO(self.content), allow_pickle=False)
                values = np.asarray(loaded if self.content.startswith(_NPY) else loaded[key])
            except Exception:
                raise InputError(f"its array '{key}' is damaged, or holds Python objects. {_HOW_TO_SAVE}") from None
            if values.dtype.kind not in "biufc" or not values.size:
                raise InputError(f"its array '{key}' holds no numbers. {_HOW_TO_SAVE}")
            if not np.isfinite(values).all():
                where = np.argwhere(~np.isfinite(values))[0].tolist()
                raise InputError(f"{key}{where} is not a finite number. Correct it.")
            self._read[key] = values.astype(complex if values.dtype.kind == "c" else float)
        return self._read[key]

    def _level(self, key: str, dimensions: int, warnings: list[str]) -> np.ndarray:
        """The array, or the last of its times."""
        values = self._array(key)
        if "t" in self.keys and values.ndim > dimensions and (times := self._array("t")).shape == values.shape[:1]:
            warnings.append(f"the last of its times, t = {times[-1].real:g}, is taken as the start.")
            return values[-1]
        return values

    def _values(self, request: FileRequest, warnings: list[str]) -> np.ndarray:
        """As [variable, ...]: an array by each variable's name, or one that has them all."""
        dimensions, count = request.grid.dimensions, len(request.variables)
        others = [key for key in self.keys if key not in _NOT_VALUES]
        if all(name in others for name in request.names):
            keys = list(request.names)
        elif not request.take and (self.is_solution or len(others) == 1):
            keys = ["u"] if self.is_solution else others
        else:
            choice = ", or choose one with 'take'" if count == 1 and not request.take else ""
            raise InputError(
                f"its arrays are {names.shorten(', '.join(self.keys), 80)}. Name the values "
                f"{', '.join(request.names)}{choice}."
            )
        levels = [self._level(key, dimensions, warnings) for key in keys]
        if len({level.shape for level in levels}) > 1:
            raise InputError(f"its arrays {', '.join(keys)} differ in shape. Give them all at the same points.")
        values = levels[0] if len(keys) < count else np.array(levels)
        if values.ndim != dimensions + 1 or len(values) != count:
            layout = ["variable"] * (len(keys) < count) + ["i", "j"][:dimensions]
            raise InputError(
                f"its array '{keys[0]}' is {_shape(levels[0])}. For {', '.join(request.variables)} on "
                f"{'a line' if dimensions == 1 else 'a rectangle'}, give it as [{', '.join(layout)}]."
            )
        return values

    def _coordinate(self, letter: str) -> tuple[Array, int | None]:
        """Its values. One from numpy.meshgrid also tells the index along which it varies."""
        values = self._array(letter)
        if np.isrealobj(values) and values.ndim == 1:
            return values, None
        for index, lines in enumerate((values.T, values) if np.isrealobj(values) and values.ndim == 2 else ()):
            if np.abs(lines - lines[0]).max() <= round_off(values) and lines.shape[1] > 1:
                return lines[0], index
        raise InputError(f"its '{letter}' is not the coordinates along one axis. Save them as a list of numbers.")

    def _on_rectangle(self, values: np.ndarray, request: FileRequest, warnings: list[str]) -> Samples:
        (x, index_of_x), (y, _) = map(self._coordinate, AXES)
        shown = "x" if self.is_solution else None if index_of_x is None else AXES[index_of_x]
        if shown and request.rows not in (None, shown):
            raise InputError(f"its coordinates show that each row is for one {shown}. Remove 'rows'.")
        rows = shown or request.rows
        if turned(values, rows).shape[1:] != (x.size, y.size):
            other = "x" if rows == "y" else "y"
            remedy = f"If each row is for one {other}, write 'rows: {other}'."
            if turned(values, other).shape[1:] != (x.size, y.size):
                remedy = "Give one value for each x and y."
            raise InputError(f"its values are {_shape(values[0])}, for {x.size} x and {y.size} y. {remedy}")
        if x.size == y.size and not rows:
            warn_of_either_way(values, warnings)
        return Samples((x, y), turned(values, rows))

    def samples(self, request: FileRequest, warnings: list[str]) -> Samples:
        letters = AXES[: request.grid.dimensions]
        given = [letter for letter in AXES if letter in self.keys]
        if given and given != [*letters]:
            raise InputError(
                f"its coordinates are {' and '.join(given)}, and the grid's are {' and '.join(letters)}. "
                "Give a file for the same axes."
            )
        values = self._values(request, warnings)
        if given:
            request.refuse_option("points", "it has coordinates")
        if len(letters) == 2:
            return (self._on_rectangle if given else bare_matrices)(values, request, warnings)
        points = (self._coordinate("x")[0],) if given else points_for(values.shape[1:], request)
        if points is None or points[0].size != values.shape[1]:
            wanted = f"its x has {points[0].size}" if points else f"the grid has {request.grid.size} points"
            raise InputError(f"it has {values.shape[1]} values, and {wanted}. Give an array x, with one for each.")
        return Samples(points, values)
