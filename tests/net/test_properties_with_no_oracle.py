from random import Random

import properties
import pytest
from trials import MOST_REFUSED_PROPERTIES, Tally, sampled

TIMES_TAKEN = 4


def assert_holds(name, count):
    sampled(name, properties.PROPERTIES[name], count, MOST_REFUSED_PROPERTIES).assert_sound()


@pytest.mark.parametrize("name", properties.SHIFTS)
def test_shifting_periodic_data_shifts_the_result(name):
    assert_holds(name, 8)


@pytest.mark.parametrize("name", properties.MIRRORS)
def test_mirroring_a_problem_mirrors_the_result(name):
    assert_holds(name, 3)


@pytest.mark.parametrize("name", properties.TRANSPOSITIONS)
def test_swapping_x_and_y_transposes_the_result(name):
    assert_holds(name, 2)


@pytest.mark.parametrize("name", properties.SUBSTITUTIONS)
def test_naming_a_subexpression_changes_nothing(name):
    assert_holds(name, 5)


@pytest.mark.parametrize("name", properties.TABLEAUX)
def test_a_tableau_typed_in_stages_is_the_built_in_one(name):
    assert_holds(name, 4)


@pytest.mark.parametrize("name", properties.DELTA_FORMS)
def test_the_delta_form_is_crank_nicolson(name):
    assert_holds(name, 3)


@pytest.mark.parametrize("name", properties.MASSES)
def test_a_flux_form_keeps_the_mass(name):
    assert_holds(name, 7)


@pytest.mark.parametrize("name", properties.PATHS)
def test_a_path_gives_the_numbers_of_plain_steps(name):
    make_trial, tally = properties.PATHS[name], Tally(MOST_REFUSED_PROPERTIES)
    path = make_trial.keywords["path"]
    # Not every random scheme can take every path.
    for seed in range(4 * TIMES_TAKEN):
        if tally.counts[path] < TIMES_TAKEN:
            tally.add(f"{name}-seed {seed}", make_trial(Random(seed)))
    tally.assert_sound()
    assert tally.counts[path] == TIMES_TAKEN, f"the path was hardly taken: {tally}"
