"""What every exported chart must do. A new chart is picked up from `online.__all__`."""

import copy
import inspect
import itertools
import json
import math
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import checks, drift, dummy

from cpdflow import online
from cpdflow.errors import InputError

CHARTS = [
    kind
    for kind in (getattr(online, name) for name in online.__all__)
    if inspect.isclass(kind) and issubclass(kind, online.Chart) and not inspect.isabstract(kind)
]

pytestmark = pytest.mark.parametrize("kind", CHARTS)


def step(kind, size=5.0):
    """A quiet chart, the position of a step that comes after its warm-up, and the readings."""
    chart = kind(arl0=100_000)
    at = max(103, chart.warm_up + 50)
    readings = np.random.default_rng(0).normal(size=at + 200)
    readings[at:] += size
    return chart, at, readings


def loop(chart, readings):
    return [chart.alarm for reading in readings if chart.update(reading) or chart.drift_detected]


def positions(alarms):
    return [(alarm.index, alarm.change_point) for alarm in alarms]


def test_passes_rivers_checks(kind):
    checks.check_estimator(kind())


@pytest.mark.parametrize("in_background", [True, False])
def test_retrains_a_river_classifier(kind, in_background):
    labels = np.random.default_rng(0).random(1000) < [0.9] * 700 + [0.1] * 300
    model = drift.DriftRetrainingClassifier(
        dummy.PriorClassifier(), kind(), train_in_background=in_background
    )
    for label in labels.tolist():
        model.learn_one({}, label)
    assert model.predict_one({}) is False  # without retraining, the old majority would stand


@pytest.mark.parametrize(("size", "direction"), [(5, "up"), (-5, "down")])
def test_a_lasting_step_raises_one_alarm(kind, size, direction):
    chart, at, readings = step(kind, size)
    assert chart.change_point is None
    [alarm] = chart.update_many(readings)
    assert at <= alarm.index < at + 40
    assert abs(alarm.change_point - at) <= 10
    assert alarm.index - alarm.change_point < (chart.lookback or math.inf)
    assert alarm.direction == direction
    assert alarm.statistic > alarm.limit
    assert (chart.change_point, chart.position) == (alarm.change_point, len(readings))


def test_a_large_step_is_dated_closely(kind):
    runs, misses = 5 if kind is online.DensityRatio else 100, []
    for seed in range(runs):
        readings = np.random.default_rng(seed).normal(size=200) + 5 * (np.arange(200) >= 150)
        alarms = [each for each in kind(arl0=10_000).update_many(readings) if each.index >= 150]
        misses += [abs(alarm.change_point - 150) > 3 for alarm in alarms[:1]]
    assert len(misses) > 0.6 * runs
    assert np.mean(misses) < 0.05


def test_flags_follow_the_statistic(kind):
    chart, _, readings = step(kind, 2.0)
    chart, seen = chart.clone({"arl0": 200}), set()
    for position, reading in enumerate(readings):
        assert chart.update(reading) is None
        assert chart.drift_detected is (chart.statistic > chart.limit)
        assert chart.statistic == 0 or position >= chart.warm_up
        seen.add((chart.warning_detected, chart.drift_detected))
    assert seen == {(False, False), (True, False), (False, True)}


@pytest.mark.parametrize(("scale", "offset"), [(1e-5, 0), (1e6, 0), (1, 1e9), (1.8, 32)])
def test_units_do_not_matter(kind, scale, offset):
    chart, _, readings = step(kind)
    expected = positions(chart.clone().update_many(readings))
    assert positions(chart.update_many(readings * scale + offset)) == expected


def test_types_do_not_matter(kind):
    chart, _, readings = step(kind)
    whole = (readings * 1000).astype(np.int16)
    read_only = np.repeat(whole.astype(float), 2)
    read_only.flags.writeable = False
    expected = chart.clone().update_many(whole.astype(float))
    forms = [whole, whole.astype(">f4"), read_only[::2], whole.tolist(), iter(whole.tolist())]
    forms += [pd.Series(whole, dtype="Int64"), [Decimal(int(value)) for value in whole]]
    for form in forms:
        assert chart.clone().update_many(form) == expected
    assert loop(chart.clone(), whole) == expected


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), cuts=st.lists(st.integers(0, 700), max_size=6))
def test_loop_chunks_and_restoring_agree(kind, seed, cuts):
    random = np.random.default_rng(seed)
    readings = random.normal(size=700) + np.repeat(random.normal(0, 3, 4), 175)
    readings = readings.round(random.integers(0, 3))
    readings[random.random(700) < 0.05] = np.nan
    looped, chunked, alarms = kind(arl0=200), kind(arl0=200), []
    expected = loop(looped, readings)
    # Cutting just after an alarm tests the restart that is still to come.
    bounds = sorted([0, *cuts, *(alarm.index + 1 for alarm in expected[:1]), 700])
    for start, end in itertools.pairwise(bounds):
        alarms += chunked.update_many(readings[start:end])
        alarm = chunked.alarm
        chunked = online.from_state(json.loads(json.dumps(chunked.to_state(), allow_nan=False)))
        assert chunked.alarm == alarm
    assert alarms == expected
    assert chunked.to_state() == looped.to_state()


def test_copies_carry_on_alone(kind):
    chart, at, readings = step(kind)
    chart.update_many(readings[:at])
    twins = [copy.deepcopy(chart), pickle.loads(pickle.dumps(chart))]
    expected = chart.update_many(readings[at:])
    assert [twin.update_many(readings[at:]) for twin in twins] == [expected, expected]


def test_missing_readings_are_skipped_and_counted(kind):
    chart, _, readings = step(kind)
    [clean] = chart.clone().update_many(readings)
    missing = [None, math.nan, math.inf, -math.inf, pd.NA, -9999, -999.25, 3.4e38, 10**400]
    holed = [*readings[:30], *missing, *readings[30:]]
    [alarm] = loop(chart, holed)
    assert chart.skipped == len(missing)
    assert abs(alarm.index - len(missing) - clean.index) <= 1
    assert alarm.change_point - len(missing) == clean.change_point
    assert chart.clone().update_many(holed) == [alarm]


def test_a_missing_reading_does_not_repeat_an_alarm(kind):
    chart, _, readings = step(kind)
    [alarm] = chart.clone().update_many(readings)
    chart.update_many(readings[: alarm.index + 1])
    assert chart.drift_detected
    chart.update(None)
    assert not chart.drift_detected


@pytest.mark.parametrize("bad", ["3.1", b"3", 1j, np.datetime64("2025-01-01"), object()], ids=type)
def test_text_is_refused_and_nothing_changes(kind, bad):
    chart = kind()
    chart.update_many([1.0, 2.0])
    before = chart.to_state()
    with pytest.raises(InputError, match="not a number"):
        chart.update(bad)
    with pytest.raises(InputError, match=r"position 2 .* not a number"):
        chart.update_many([1.0, 2.0, bad])
    assert chart.to_state() == before


@pytest.mark.parametrize("level", [0.0, 0.1, 1e9])
def test_constant_readings_are_quiet_until_they_step(kind, level):
    chart = kind()
    assert chart.update_many([]) == chart.update_many(np.full(700, level)) == []
    [alarm] = chart.update_many(np.full(300, level + 1))
    assert abs(alarm.change_point - 700) <= 1
    assert math.isfinite(alarm.statistic)


def test_state_does_not_grow(kind):
    chart, random = kind(arl0=1e6), np.random.default_rng(0)
    length = 6000 if kind is online.Monitor else 600  # its history is longer, and is compressed
    sizes = [
        chart.update_many(random.normal(size=length)) or len(str(chart.to_state())) for _ in "123"
    ]
    assert max(sizes) <= sizes[0] * (1.02 if kind is online.Monitor else 1)


def test_limit_rises_with_arl0(kind):
    limits = [kind(arl0=arl0).limit for arl0 in (50, 370, 5000, 1e6)]
    assert limits == sorted(set(limits))


@pytest.mark.parametrize("arl0", [49, 1e6 + 1, math.nan, "500"])
def test_arl0_out_of_range_is_refused(kind, arl0):
    with pytest.raises(InputError, match=r"arl0.* from 50 to 1,000,000"):
        kind(arl0=arl0)
