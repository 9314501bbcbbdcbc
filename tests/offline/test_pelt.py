import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdflow import InputError, offline
from cpdflow.core import costs
from cpdflow.offline import hull, kernel_sweep, sweep
from tests.core.naive import COSTS, Erratic, Variance, l2
from tests.offline import naive
from tests.offline.signals import noise, reference_cases, step

QUICK = [name for name in COSTS if name not in ("likelihood", "absolute regression")]


def test_matches_r(shared):
    for case, x in reference_cases(shared, "pelt"):
        cost = {"l2": costs.L2(), "normal": costs.Normal()}[case["cost"]]
        found = offline.Pelt(cost, penalty=case["penalty"], min_size=case["min_size"]).segment(x)
        assert found.change_points == case["change_points"]
        assert found.objective == pytest.approx(case["objective"], abs=1e-4)


def test_ed_pelt_matches_r(shared):
    for case, x in reference_cases(shared, "ed_pelt"):
        options = {name: case[name] for name in ("penalty", "quantiles", "min_size")}
        found = offline.EdPelt(**options).segment(x)
        assert found.change_points == case["change_points"]
        assert found.objective == pytest.approx(case["objective"], abs=1e-4)


def test_early_pruning_would_miss_this_optimum():
    assert offline.Pelt(penalty=0.1, min_size=2).segment([0, 1, 0, 0, 1]).change_points == []


def random_signal(random, n):
    sensors = random.integers(1, 4)
    jumps = random.random((n, 1)) < random.choice([0, 0.01, 0.1])
    x = np.cumsum(jumps * random.normal(0, 2, (n, sensors)), axis=0) + random.normal(
        size=(n, sensors)
    )
    if random.random() < 0.4:
        x = np.round(x / random.choice([1, 3]))
    return np.abs(x) * random.choice([1e-5, 1, 1e6]) + random.choice([0, 0, 1e9])


@pytest.mark.parametrize("name", QUICK)
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_reaches_the_unpruned_optimum(name, seed):
    random, cost = np.random.default_rng(seed), COSTS[name][0]
    in_python = any(word in name for word in ("user", "rbf", "chi2", "mahalanobis kernel"))
    min_size = max(random.choice([1, 2, 3, 5, 17]), cost.min_size)
    x = random_signal(random, random.integers(min_size, 50 if in_python else 300))
    grid = None if random.random() < 0.7 else np.flatnonzero(random.random(len(x)) < 0.4)
    fitted = cost.fit(x)
    table = naive.restricted(naive.fitted_table(fitted), min_size, grid)
    penalty = fitted.scale.unit * random.choice([0, 0.3, 3, 10, 30, 300])
    rounding = {"rel": 1e-8, "abs": 1e-6 * fitted.scale.unit}
    found = offline.Pelt(cost, penalty=penalty, min_size=min_size, grid=grid).segment(x)
    assert found.objective == pytest.approx(naive.optimum(table, penalty), **rounding)
    assert found.cost == pytest.approx(naive.total(table, found.change_points), **rounding)
    count = min(len(found.change_points), 5)
    found = offline.Dynp(cost, n_changes=count, min_size=min_size, grid=grid).segment(x)
    assert found.cost == pytest.approx(naive.optimum_with(table, count), **rounding)


@pytest.mark.parametrize("cost", [costs.L2(), costs.Trend(), costs.Normal()], ids=repr)
@pytest.mark.parametrize("height", [0, 0.3, 3])
def test_deep_trees_and_weak_changes(cost, height):
    x = noise(1500) + height * np.repeat([0, 1, 0], [700, 500, 300])
    table = naive.restricted(naive.fitted_table(cost.fit(x)), 5)
    for penalty in (6, 12, 25):
        found = offline.Pelt(cost, penalty=penalty, min_size=5).segment(x)
        assert found.objective == pytest.approx(naive.optimum(table, penalty), rel=1e-10)


@pytest.mark.parametrize("cost", [costs.L2(), costs.Kernel(), Variance(), Erratic()], ids=type)
@pytest.mark.parametrize("min_size", [3, 8])
def test_pausing_for_ctrl_c_changes_nothing(monkeypatch, cost, min_size):
    x = noise(90) + np.repeat([0, 3, 0], 30)
    search = offline.Pelt(cost, penalty=2.0, min_size=min_size)
    expected = search.segment(x).change_points
    monkeypatch.setattr(sweep, "_EVALUATIONS_PER_CALL", 1)
    monkeypatch.setattr(kernel_sweep, "_PAIRS_PER_CALL", 1)
    assert search.segment(x).change_points == expected


def one_level(random, n):
    """Noise with steps, or a shape whose sums are full of ties or have a corner everywhere."""
    time = np.arange(float(n))
    shapes = [
        random_signal(random, n)[:, 0],
        random.normal(size=n) + random.choice([0.3, 2]) * (time // 70 % 2),
        random.normal(size=n).cumsum(),
        np.repeat(random.integers(0, 3, n), random.integers(1, 40, n))[:n].astype(float),
        time ** random.choice([0, 1, 2]),
    ]
    return shapes[random.integers(len(shapes))]


@pytest.mark.parametrize("cost", [costs.L2(), costs.Rank()], ids=repr)
@pytest.mark.parametrize("seeds", range(0, 150, 50))
def test_the_hulls_keep_every_start_that_can_win(monkeypatch, seeds, cost):
    monkeypatch.setattr(hull, "_FIRST_CAPACITY", 1)
    for seed in range(seeds, seeds + 50):
        random = np.random.default_rng(seed)
        x, min_size = one_level(random, 400), random.choice([1, 1, 2, 9, 70])
        grid = None if seed % 3 else np.flatnonzero(random.random(400) < random.random())
        fitted = cost.fit(x)
        table = naive.restricted(naive.fitted_table(fitted), min_size, grid)
        options = {"cost": cost, "min_size": min_size, "grid": grid}
        rounding = {"rel": 1e-9, "abs": 1e-6 * fitted.scale.unit}
        penalty = fitted.scale.unit * random.choice([0, 1, 8, 30, 3000])
        found = offline.Pelt(penalty=penalty, **options).segment(x)
        assert found.objective == pytest.approx(naive.optimum(table, penalty), **rounding), seed
        count = random.integers(2, 12)
        if (optimum := naive.optimum_with(table, count)) < np.inf:
            found = offline.Dynp(n_changes=count, **options).segment(x)
            assert found.cost == pytest.approx(optimum, **rounding), seed


@pytest.mark.parametrize("cost", [costs.L2(), costs.Kernel()], ids=type)
def test_a_search_of_many_calls_is_that_of_one(monkeypatch, cost):
    """The compiled loops return to Python after so much work, and must pick up where they were."""
    engine = hull if isinstance(cost, costs.L2) else kernel_sweep
    x, search = noise(600) + np.repeat([0, 1, 0], 200), offline.Pelt(cost, min_size=3)
    expected = search.segment(x)
    monkeypatch.setattr(hull, "_EVALUATIONS_PER_CALL", 100)
    monkeypatch.setattr(kernel_sweep, "_PAIRS_PER_CALL", 5000)
    monkeypatch.setattr(engine, "_advance", engine._advance.py_func)  # which reads those anew
    found = search.segment(x)
    assert found.change_points == expected.change_points
    assert found.cost == pytest.approx(expected.cost)


@pytest.mark.parametrize("height", [0, 0.5, 3])
@pytest.mark.parametrize(("min_size", "grid"), [(1, 1), (5, 1), (40, 3)])
def test_the_kernels_bound_keeps_the_optimum(height, min_size, grid):
    x = noise(500, 2) + height * (np.arange(500) // 130 % 2)[:, None]
    gram = np.exp(-0.3 * np.square(x[:, None] - x).sum(axis=2))
    sums = np.pad(gram.cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
    sizes = np.maximum(np.arange(501) - np.arange(501)[:, None], 1)
    table = sizes - (sums.diagonal() + sums.diagonal()[:, None] - 2 * sums) / sizes
    table = naive.restricted(table, min_size, range(0, 500, grid))
    for penalty in (0.8, 1.5, 4):
        search = offline.KernelCpd(gamma=0.3, penalty=penalty, min_size=min_size, grid=grid)
        assert search.segment(x).objective == pytest.approx(naive.optimum(table, penalty), rel=1e-9)


def test_evaluations_per_reading_stay_few_in_a_long_segment():
    calls = []

    class Counted(costs.Cost):
        prunable = True

        def evaluate(self, segment):
            calls.append(len(segment))
            return l2(segment, 0, len(segment))

    offline.Pelt(Counted(), penalty=25.0).segment(noise(3000))
    assert len(calls) < 30 * 3000


@pytest.mark.parametrize("cost", [costs.L2(), costs.Trend(), costs.Normal()], ids=repr)
def test_a_small_step_after_an_enormous_one(cost):
    x = step(at=150, height=8) + 1e9 * (np.arange(200) >= 50)
    assert offline.Pelt(cost).segment(x).change_points == [50, 150]
    assert offline.Dynp(cost, n_changes=2).segment(x).change_points == [50, 150]


def test_a_sentinel_is_cut_out_exactly_or_refused():
    x = step()
    x[30] = 1e9
    assert offline.Pelt(min_size=1).segment(x).change_points == [30, 31, 100]
    for search in (offline.Pelt(min_size=2), offline.Dynp(n_changes=3, min_size=2)):
        with pytest.raises(InputError, match=r"1e\+09 at position 30"):
            search.segment(x)


def test_a_users_cost_may_forbid_segments_but_not_return_nan():
    class Short(costs.Cost):
        def evaluate(self, segment):
            return 0.0 if len(segment) <= 4 else np.inf

    class Broken(costs.Cost):
        def evaluate(self, segment):
            return np.nan

    assert offline.Pelt(Short(), penalty=1).segment(noise(12)).change_points == [4, 8]
    with pytest.raises(InputError, match="infinite"):
        offline.Dynp(Short(), n_changes=1).segment(noise(12))
    with pytest.raises(InputError, match="is nan"):
        offline.Pelt(Broken(), penalty=1).segment(noise(12))
    with pytest.raises(InputError, match="must define evaluate"):
        offline.Pelt(costs.Cost()).segment(noise(12))
