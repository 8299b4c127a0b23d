from random import Random

import pytest
from order_matrix import CELLS, keeps_its_order, may_be_refused
from trials import Tally


def sample(count, dimensions, are_refusable):
    cells = [cell for cell in CELLS if (cell.dimensions, may_be_refused(cell)) == (dimensions, are_refusable)]
    return Random(0).sample(cells, count)


@pytest.mark.parametrize("cell", [*sample(24, 1, False), *sample(10, 2, False), *sample(6, 2, True)], ids=str)
def test_a_cell_runs_at_its_order_or_is_refused(cell):
    tally = Tally(most_refused=1)
    tally.add(cell, keeps_its_order(cell))
    assert not tally.differences, tally.differences[0]
