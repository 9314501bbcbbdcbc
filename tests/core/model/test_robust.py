import numpy as np
import pytest

from cpdflow.core.model.robust import block_means, contrasts, deviation, resolution, runs
from cpdflow.core.model.states import find_states, find_stops
from cpdflow.core.model.tails import measure_roughness
from cpdflow.core.model.validity import find_codes, find_stuck
from tests.events.signals import noise

ROWS = np.arange(3000)


def test_the_deviation_ignores_wild_readings():
    assert deviation(2 * noise(3000) + 1e6 * (ROWS % 100 == 0)) == pytest.approx(2, rel=0.07)


def test_contrasts_and_block_means_match_their_definitions():
    values = noise(50)
    naive = [values[row : row + 4].mean() - values[row - 4 : row].mean() for row in range(4, 47)]
    assert contrasts(values, 4) == pytest.approx([0] * 4 + naive + [0] * 3)
    assert block_means(values, 7) == pytest.approx(
        [values[row : row + 7].mean() for row in range(0, 50, 7)]
    )


def test_rounding_is_told_from_held_levels():
    assert resolution(np.round(noise(500) * 4) / 4) == 0.25
    assert resolution(np.repeat([1.0, 3.0], 50)) == 0


def test_the_scale_follows_noise_that_swells_and_a_spike_is_drawn_in():
    size = np.exp(np.sin(ROWS / 300))
    values = size * noise(3000)
    values[1000] += 500
    rough = measure_roughness(values, 1e-3, 4)
    assert np.median(np.abs(np.log(rough.scale / size))) < 0.12
    assert abs(rough.values[1000]) < 3 * size[1000]


def test_heavy_tails_have_few_degrees_of_freedom():
    heavy = np.cumsum(np.random.default_rng(0).standard_t(2, 3000))
    assert (
        measure_roughness(heavy, 1e-3, 4).freedom
        < 10
        < measure_roughness(noise(3000), 1e-3, 4).freedom
    )


def test_a_code_is_no_reading_unless_the_readings_come_near_it():
    far, near = 20 + noise(100), 9990 + 10 * noise(100)
    far[7] = near[7] = 9999
    assert list(np.flatnonzero(find_codes(far))) == [7]
    assert not find_codes(near).any()


def test_a_stuck_run_keeps_its_first_reading():
    values = noise(300)
    values[100:140] = values[100]
    assert runs(find_stuck(values)).tolist() == [[101, 140]]


def test_states_and_stops_must_be_routine():
    state = ROWS // 40 % 3
    values = np.choose(state, [0, 20, 60]) + 0.3 * noise(3000)
    assert np.array_equal(find_states(values), state)
    assert np.array_equal(find_stops(values), state == 0)
    once = 60.0 * (ROWS > 500) + 0.3 * noise(3000)
    assert find_states(once) is None
    assert not find_stops(once).any()


def test_one_absurd_reading_makes_no_states():
    assert find_states(np.append(noise(1000), 1e12)) is None
