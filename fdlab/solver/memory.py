"""What is freed between runs, and what is kept."""

import gc

import numpy as np

_MOST_LEFTOVER_POINTS = 2**21
_LARGEST_KEPT_BYTES = 2**24


def keep_freed_blocks() -> None:
    """glibc keeps blocks up to the largest that it has freed. Fresh pages take as long as the transforms on them."""
    np.empty(_LARGEST_KEPT_BYTES, np.uint8)


class Leftovers:
    """Frees old steppers. Their parts refer to each other, and Python's collector counts objects, not bytes."""

    points = 0

    def add(self, points: int) -> None:
        self.points += points
        if self.points > _MOST_LEFTOVER_POINTS:
            self.points = 0
            gc.collect()
