"""Every detector with every model and stopping rule, against the installed ruptures."""

import copy
import functools
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import ruptures

import cpdflow.compat.ruptures as rpt
from cpdflow.compat.ruptures.exceptions import BadSegmentationParameters
from cpdflow.errors import InputError
from tests.compat.cases import MODELS, close, signal_for

pytestmark = pytest.mark.filterwarnings("ignore:New behaviour")

GRIDS = [(2, 5), (1, 2), (7, 3), (4, 1), (5, 2), (8, 5)]  # min_size, jump
DETECTORS = ["Pelt", "Dynp", "Binseg", "BottomUp", "Window", "KernelCPD"]


def fitted_pairs(name, model, **settings):
    """Our detector and ruptures' on each grid, with a signal of its own."""
    for seed, (min_size, jump) in enumerate(GRIDS):
        signal = signal_for(model, seed)
        yield [
            getattr(lib, name)(model=model, min_size=min_size, jump=jump, **settings).fit(signal)
            for lib in (rpt, ruptures)
        ]


def total(detector, ends):
    return float(np.squeeze(detector.cost.sum_of_costs(ends)))


def typical_gain(detector):
    n = detector.n_samples
    return abs(total(detector, [n]) - total(detector, [n // 3, 2 * n // 3, n]))


def least_objective(error, n, min_size, jump, penalty):
    """The recursion with no pruning."""
    best = {0: 0.0}
    for end in [*range(jump, n, jump), n]:
        ways = [best[start] + error(start, end) for start in best if end - start >= min_size]
        if ways:
            best[end] = min(ways) + penalty
    return best[n]


def stop_for(name):
    return {"pen": 50} if name == "Pelt" else {"n_bkps": 2}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["Binseg", "BottomUp", "Window"])
def test_greedy_detectors_answer_as_ruptures_does(name, model):
    for ours, theirs in fitted_pairs(name, model, **({"width": 13} if name == "Window" else {})):
        gain, whole = typical_gain(theirs), total(theirs, [theirs.n_samples])
        stops = [{"n_bkps": count} for count in (0, 1, 2 if model == "l1" else 3)]
        stops += [{"pen": share * gain} for share in (0.07, 0.4)]
        stops += [{"epsilon": whole - share * gain} for share in (-0.1, 0.3, 0.9)]
        for stop in stops:
            found, expected = ours.predict(**stop), theirs.predict(**stop)
            if model == "l1":  # its minimum is often flat, so ties are common
                assert total(theirs, found) == close(total(theirs, expected)), stop
            else:
                assert found == expected, stop


@pytest.mark.parametrize("model", MODELS)
def test_dynp_costs_the_same_as_in_ruptures(model):
    for ours, theirs in fitted_pairs("Dynp", model):
        for count in (1, 0, 2) if ours.jump == 1 else (1, 3, 0, 2):
            found = ours.predict(count)
            assert len(found) == count + 1
            assert total(theirs, found) == close(total(theirs, theirs.predict(count)))


@pytest.mark.parametrize("model", MODELS)
def test_pelt_finds_the_optimum_of_ruptures_cost(model):
    for ours, theirs in fitted_pairs("Pelt", model):
        error = functools.cache(theirs.cost.error)
        for penalty in np.array([0.02, 0.3]) * typical_gain(theirs):
            found = ours.predict(penalty)
            least = least_objective(error, theirs.n_samples, theirs.min_size, theirs.jump, penalty)
            assert total(theirs, found) + penalty * len(found) == close(np.squeeze(least))
            if theirs.min_size <= theirs.jump and model in ("l2", "ar", "linear", "mahalanobis"):
                assert found == theirs.predict(penalty)


def test_pelt_finds_an_optimum_that_ruptures_prunes_away():
    ours, theirs = (lib.Pelt(jump=1).fit(np.array([2.0, 4, 2, 1, 5])) for lib in (rpt, ruptures))
    assert (ours.predict(1), theirs.predict(1)) == ([5], [3, 5])
    assert total(theirs, [5]) < total(theirs, [3, 5]) + 1


def test_settings_may_come_out_of_arithmetic():
    signal = signal_for("l2", 0)
    ours, theirs = (lib.Binseg(min_size=6.5, jump=np.int64(1)) for lib in (rpt, ruptures))
    assert ours.fit_predict(signal, n_bkps=4.0) == theirs.fit_predict(signal, n_bkps=4.0)
    assert ours.predict(pen=np.array([9.0])) == theirs.predict(pen=np.array([9.0]))


@pytest.mark.parametrize("kernel", ["linear", "rbf", "cosine"])
@pytest.mark.parametrize("seed", range(4))
def test_kernel_cpd_answers_as_ruptures_does(kernel, seed):
    signal = signal_for("cosine", seed)
    ours, theirs = (lib.KernelCPD(kernel, 1 + 2 * seed).fit(signal) for lib in (rpt, ruptures))
    assert ours.predict(n_bkps=3) == theirs.predict(n_bkps=3)
    assert ours.segmentations_dict == theirs.segmentations_dict
    ours, theirs = (lib.KernelCPD(kernel, min_size=1).fit(signal) for lib in (rpt, ruptures))
    for penalty in (0.3, 1, 5, 100):
        assert ours.predict(pen=penalty) == theirs.predict(pen=penalty)


@pytest.mark.parametrize(("penalty", "expected"), [(0.583, [20, 40]), (0.587, [40])])
def test_kernel_cpd_takes_a_change_at_the_same_penalty_as_ruptures(penalty, expected):
    for lib in (rpt, ruptures):
        detector = lib.KernelCPD("rbf", params={"gamma": 1.0})
        assert detector.fit_predict(np.repeat([0.0, 0.2], 20), pen=penalty) == expected


@pytest.mark.parametrize("model", ["l2", "cosine", "normal"])
def test_window_shows_its_scores(model):
    for ours, theirs in fitted_pairs("Window", model, width=15):
        assert (ours.width, ours.inds.tolist()) == (theirs.width, theirs.inds.tolist())
        assert ours.score == close(theirs.score)


@pytest.mark.parametrize("model", ["l2", "cosine"])
def test_the_searches_show_their_steps(model):
    for ours, theirs in fitted_pairs("Binseg", model):
        for segment in [(0, 40), (3, 37)]:
            assert ours.single_bkp(*segment) == close(theirs.single_bkp(*segment))
        assert ours.single_bkp(3, 4) == theirs.single_bkp(3, 4)
    for ours, theirs in fitted_pairs("Dynp", model):
        assert ours.seg(3, 40, 2) == close(theirs.seg(3, 40, 2))
    for ours, theirs in fitted_pairs("BottomUp", model):
        assert [leaf.end for leaf in ours.leaves] == [leaf.end for leaf in theirs.leaves]
        assert ours.merge(*ours.leaves[:2]).gain == close(theirs.merge(*theirs.leaves[:2]).gain)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_detector_can_be_refitted_copied_and_given_any_array(name):
    build = functools.partial(getattr(rpt, name), **({"width": 10} if name == "Window" else {}))
    signal, stop = signal_for("l2", 0).round(), stop_for(name)
    expected = build().fit_predict(signal, **stop)
    assert len(expected) > 1
    assert {type(end) for end in expected} == {int}
    detector = build()
    detector.fit_predict(signal_for("l2", 1), **stop)
    for given in (signal.tolist(), signal.astype(int), pd.Series(signal), pd.DataFrame(signal)):
        assert detector.fit(given).predict(**stop) == expected
    for twin in (copy.deepcopy(detector), pickle.loads(pickle.dumps(detector))):
        assert twin.predict(**stop) == expected


@pytest.mark.parametrize("name", DETECTORS)
def test_a_missing_reading_is_refused_and_leaves_no_old_answer(name):
    detector = getattr(rpt, name)().fit(np.arange(200.0))
    with pytest.raises(InputError, match="nan at position 1"):
        detector.fit(np.array([0, np.nan, 1]))
    with pytest.raises(InputError, match="call fit"):
        detector.predict(**stop_for(name))


@pytest.mark.parametrize("name", ["Dynp", "Binseg", "BottomUp", "Window"])
def test_changes_fit_exactly_when_they_do_in_ruptures(name):
    for n, count, (min_size, jump) in itertools.product([4, 12, 17], range(4), GRIDS):
        detector = getattr(rpt, name)(min_size=min_size, jump=jump).fit(np.arange(n) % 5)
        if ruptures.utils.sanity_check(n, count, jump, min_size):
            assert detector.predict(count)[-1] == n
        else:
            with pytest.raises(BadSegmentationParameters, match="no room"):
                detector.predict(count)


def test_kernel_cpd_finds_no_change_where_ruptures_refuses_a_short_signal():
    x = np.arange(5.0)
    assert rpt.KernelCPD(min_size=3).fit_predict(x, pen=1) == [5]
    with pytest.raises(ruptures.exceptions.BadSegmentationParameters):
        ruptures.KernelCPD(min_size=3).fit_predict(x, pen=1)


@pytest.mark.parametrize(
    ("mistake", "kind"),
    [
        (lambda lib, x: lib.Binseg().fit_predict(x), AssertionError),
        (lambda lib, x: lib.KernelCPD("l2"), AssertionError),
        (lambda lib, x: lib.KernelCPD().fit_predict(x, n_bkps=0), AssertionError),
        (lambda lib, x: lib.KernelCPD().fit_predict(x, pen=0), AssertionError),
        (lambda lib, x: lib.Pelt("linear").fit(x), AssertionError),
        (lambda lib, x: lib.Pelt("l3"), ValueError),
        (lambda lib, x: lib.Pelt(params={"gamma": 1}), TypeError),
        (lambda lib, x: lib.Window(4, "ar").fit(x), None),
    ],
)
def test_a_mistake_raises_what_it_raises_in_ruptures(mistake, kind):
    for lib in (rpt, ruptures):
        with pytest.raises(kind or lib.NotEnoughPoints):
            mistake(lib, np.arange(30.0))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x: rpt.Pelt(jump=0), "jump"),
        (lambda x: rpt.Pelt(custom_cost="rbf"), "custom_cost"),
        (lambda x: rpt.Pelt(custom_cost=rpt.costs.CostL1), "instance"),
        (lambda x: rpt.Pelt().fit_predict(x, -1), "pen"),
        (lambda x: rpt.Pelt().fit_predict(x, np.nan), "pen"),
        (lambda x: rpt.Dynp().fit_predict(x, 1.5), "n_bkps"),
        (lambda x: rpt.Pelt("rbf", params={"gamma": -1}).fit(x), "gamma"),
    ],
)
def test_a_setting_without_meaning_is_refused(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(np.arange(30.0))


@pytest.mark.parametrize("name", ["Pelt", "Binseg", "BottomUp", "Window", "KernelCPD"])
def test_an_infinite_penalty_allows_no_change(name):
    assert getattr(rpt, name)().fit_predict(np.arange(30.0), pen=np.inf) == [30]
