import functools
import itertools

import numpy as np
import pytest
from scipy import optimize

from cpdflow import InputError
from cpdflow.offline import GaussianModel, Otawa, SegmentModel, VarModel
from cpdflow.offline.noise_units import noise_deviations
from cpdflow.offline.segment_model import ModelledSignal
from cpdflow.simulation import simulate_machine
from tests.offline.signals import noise, step


class Normal(SegmentModel):
    def __init__(self, deviation=1.0):
        self.deviation = deviation

    def fit(self, segment):
        return segment.mean()

    def log_densities(self, fitted, readings):
        return -(((readings[:, 0] - fitted) / self.deviation) ** 2 + np.log(2 * np.pi)) / 2


def naive_optimum(modelled, penalty, min_size):
    @functools.cache
    def cost(start, split, end):
        return modelled.log_densities(modelled.fit(start, split), split, end).mean()

    inner, options = modelled.positions[1:-1].tolist(), []
    for count in range(len(inner) + 1):
        for points in itertools.combinations(inner, count):
            bounds = [0, *points, len(modelled.rows)]
            if np.diff(bounds).min() >= min_size:
                total = sum(cost(*bounds[index : index + 3]) + penalty for index in range(count))
                options.append((total, list(points)))
    return min(options)


@pytest.mark.parametrize(
    ("model", "sensors"), [(Normal(), 1), (GaussianModel(), 2), (VarModel(2, l1=0.003), 2)]
)
@pytest.mark.parametrize("excess", [0.2, 2, 1000])
def test_finds_the_best_of_all_segmentations(model, sensors, excess):
    x = noise(120, sensors) + np.repeat([0, 3, -1, 1], 30)[:, None]
    penalty = 1.42 * sensors + excess
    modelled = model.on(x, np.array([0, *range(20, 101, 10), 120]))
    objective, points = naive_optimum(modelled, penalty, 15)
    found = Otawa(model, penalty=penalty, min_size=15, grid=10).segment(x)
    assert found.change_points == points
    assert found.objective == pytest.approx(objective)


@pytest.mark.parametrize(("model", "sensors"), [(GaussianModel(), 1), (VarModel(2), 3)])
@pytest.mark.parametrize("height", [0, 1, 30])
def test_the_bound_rules_out_no_start_that_wins(model, sensors, height):
    x = noise(900, sensors) + height * (np.arange(900) % 260 / 260)[:, None]
    modelled = model.on(x, np.arange(0, 901, 6))
    for split, spread in [(20, 0.01), (50, 0), (70, 0.3), (100, 10), (148, 1)]:
        totals = spread * noise(split - 3, 5, seed=split)
        least, winners = modelled.best_starts(totals, split, split + 2)
        every, expected = ModelledSignal.best_starts(modelled, totals, split, split + 2)
        assert least == pytest.approx(every, rel=1e-3)  # a lasso's tolerance
        assert winners.tolist() == expected.tolist()


def test_a_segments_likelihood_never_looks_back_across_its_start():
    x = noise(100, 2).cumsum(axis=0)
    modelled = VarModel(3, l1=1e-5).on(x, np.array([0, 100]))
    fitted, now = modelled.fit(0, 100), modelled.rows[:, -2:]
    for start in (0, 40, 96):
        own = np.pad(now[start:], [(3, 0), (0, 0)], mode="edge")
        rows = np.array([[1, *own[at : at + 4].ravel()] for at in range(100 - start)])
        expected = pytest.approx(modelled.model.log_densities(fitted, rows).sum())
        assert modelled.log_likelihood(fitted, start, 100) == expected
        assert modelled.log_likelihoods(fitted, 0, 100)[start] == expected


def test_the_gaussian_model_is_a_normal_density_in_noise_units():
    x = step() * 7
    own = Otawa(Normal(noise_deviations(x[:, None])[0]), penalty=2.0, grid=10).segment(x)
    usual = Otawa(penalty=2.0, grid=10).segment(x)
    assert own.change_points == usual.change_points
    assert own.cost == pytest.approx(usual.cost)


def test_the_var_model_fits_the_lasso():
    x = noise(200, 2).cumsum(axis=0) / 3 + noise(200, 2, seed=1)
    modelled = VarModel(2, l1=0.002).on(x, np.array([0, 200]))
    scaled = (x - np.median(x, axis=0)) / np.ptp(x, axis=0)
    past, now = np.hstack([scaled[48:148], scaled[49:149]]), scaled[50:150, 1]

    def objective(parts):
        residuals = now - past @ (parts[:4] - parts[4:])
        return 1000 * (residuals.var() / 2 + 0.002 * parts.sum())

    best = optimize.minimize(objective, np.zeros(8), bounds=[(0, None)] * 8).x
    fitted = modelled.fit(48, 150)
    assert -fitted[1, 1:5] == pytest.approx(best[:4] - best[4:], abs=2e-3)
    assert 0 < np.count_nonzero(fitted[:, 1:5]) < 8
    assert (modelled.rows[50:150] @ fitted.T).mean(axis=0) == pytest.approx([0, 0], abs=1e-12)


def test_unrefined_it_is_the_optimum_with_the_least_bic():
    x = noise(200) + np.repeat([0, 3, 8, 5], 50)
    search = Otawa(Normal(), min_size=10, grid=5, refine=False)

    def bic(found):
        parts = np.split(x, found.change_points)
        return sum(part.var() * len(part) + 3 * np.log(200) for part in parts)

    path = search.path(x)
    counts = [len(found.change_points) for found in path]
    assert len(counts) > 3
    assert counts == sorted(counts, reverse=True)
    assert search.segment(x) == min(path, key=bic)


def test_the_var_model_sees_a_change_of_dynamics_alone():
    x = noise(600)
    for at in range(1, 600):
        x[at] += (0.8 if at < 350 else -0.8) * x[at - 1]
    assert Otawa(VarModel(1, l1=0.001)).segment(x).change_points == pytest.approx([350], abs=5)


@pytest.mark.parametrize("seed", range(3))
def test_wandering_sensors_do_not_hide_the_services_from_the_var_model(seed):
    machine = simulate_machine(seed)
    x = np.column_stack([machine.readings, noise(730, 2, seed=seed).cumsum(axis=0)])
    assert Otawa(VarModel()).segment(x).change_points == machine.services


def test_bic_judges_a_var_segment_by_least_squares_on_the_lags_that_matter():
    x = noise(600, 2)
    x[:, 0] = x[:, 0].cumsum() + 1000 * (np.arange(600) >= 400)  # the lasso sees no drift beside it
    modelled = VarModel(2).on(x, np.array([0, 600]))
    rows, fitted = modelled.rows[2:400], modelled.likeliest_fit(0, 400)
    slope, intercept = np.polyfit(rows[:, 3], rows[:, 5], 1)
    assert fitted[0] == pytest.approx([-intercept, 0, 0, -slope, 0, 1, 0])
    assert fitted[1] == pytest.approx([-rows[:, 6].mean(), 0, 0, 0, 0, 0, 1])


def test_a_long_signal_is_dated_off_the_coarse_grid():
    x = noise(5000) + 6 * (np.arange(5000) >= 3333)
    assert Otawa().segment(x).change_points == [3333]


def test_too_fine_a_grid_is_refused_with_one_that_fits():
    with pytest.raises(InputError, match="grid of at least 50"):
        Otawa(grid=1).segment(noise(100_000))


def test_a_model_that_gives_no_density_for_each_reading_is_refused():
    class Summed(Normal):
        def log_densities(self, fitted, readings):
            return super().log_densities(fitted, readings).sum()

    with pytest.raises(InputError, match=r"Summed\.log_densities"):
        Otawa(Summed()).segment(step())


@pytest.mark.parametrize(
    ("kind", "bad"),
    [
        (Otawa, {"model": "var"}),
        (Otawa, {"refine": None}),
        (VarModel, {"order": 0}),
        (VarModel, {"l1": 0}),
    ],
)
def test_bad_settings_are_refused(kind, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        kind(**bad)
