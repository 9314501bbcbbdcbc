import json

import numpy as np
import pandas as pd
import pytest

import cpdflow
from benchmarks.outlook import score, simulated
from cpdflow.maintenance.outlook import outlook
from tests.maintenance.sawtooth import day, sawtooth

EARLIER = [50, 100, 140, 80, 120]


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("length", [70, 160])
def test_the_date_follows_this_cycles_pace_and_the_earlier_shape(power, length):
    result = sawtooth([*EARLIER, length], round(0.6 * length), power=power)
    found, true = result.outlook, day(sum(EARLIER) + length)
    assert abs(found.due - true).days <= 0.04 * length
    assert found.earliest < true < found.latest
    assert found.wear == pytest.approx(0.6**power, abs=0.03)
    assert (found.basis, found.state, found.since) == ("wear", "running", day(sum(EARLIER)))
    assert result.components[0].outlook == found


@pytest.mark.parametrize(("seen", "state"), [(60, "running"), (95, "due"), (104, "overdue")])
def test_the_state_moves_on_as_it_wears(seen, state):
    paces = [10 / length for length in [*EARLIER, 100]]
    assert sawtooth([*EARLIER, 200], seen, pace=paces).outlook.state == state


def test_services_by_the_calendar_stay_on_it():
    found = sawtooth([100] * 6, 60, pace=[0.1, 0.05, 0.14, 0.08, 0.12, 0.2]).outlook
    assert (found.due, found.basis) == (day(600), "interval")


@pytest.mark.parametrize(("lengths", "reason"), [([100], "No service"), ([100, 100], "too few")])
def test_too_little_history_gives_a_reason_and_no_date(lengths, reason):
    result = sawtooth(lengths, 60)
    assert result.outlook is None
    assert reason in result.outlooks["flow"].reason
    assert (result.outlooks["flow"].due, result.outlooks["flow"].state) == (None, "")


def test_sisters_guide_a_short_history():
    (young,), sisters = sawtooth([60, 150], 90).wear, sawtooth(EARLIER, 30).wear
    assert abs(outlook(young, sisters=sisters).due - day(210)).days <= 8


@pytest.mark.parametrize(("limit", "due"), [(92, 80), (85, 150), (97, 30)])
def test_a_limit_needs_no_service(limit, due):
    found = sawtooth([100], 60, limits={"flow": limit}).outlook
    assert abs(found.due - day(due)).days <= 2
    assert (found.basis, found.state == "overdue") == ("limit", due < 60)


def test_readings_without_times_give_a_position():
    found = sawtooth([*EARLIER, 100], 60, timed=False).outlook
    assert json.loads(json.dumps(found.to_dict()))["due"] == pytest.approx(590, abs=3)


def test_a_limit_on_a_drifting_sensor_but_not_on_a_steady_one_gets_a_date():
    noise = np.random.default_rng(0).normal(0, 0.2, (200, 2))
    frame = pd.DataFrame(noise, columns=["hot", "level"])
    frame["hot"] += 60 + np.arange(200) / 20
    result = cpdflow.detect(frame, limits={"hot": 75, "level": 3})
    assert result.outlook.due == pytest.approx(300, abs=10)
    assert "no clear drift" in result.outlooks["level"].reason


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"limits": {"flwo": 1}}, "limit for 'flwo'"),
        ({"limits": {"flow": "low"}}, "map each sensor to a number"),
        ({"limits": {"flow": np.nan}}, "map each sensor to a number"),
        ({"service_cost": 5}, "running_cost"),
        ({"service_cost": -5, "running_cost": 1}, "service_cost"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(cpdflow.InputError, match=words):
        cpdflow.detect(sawtooth([100], 60).readings, **settings)


def test_from_noisy_readings_it_beats_the_usual_interval():
    scored = score(simulated(range(2000, 2030), None))
    assert scored["ratio"] <= 0.35
    assert scored["range holds"] >= 0.8


def test_the_date_closes_in_with_the_level_and_stays_once_it_is_passed():
    def seen(days):
        return sawtooth([100, 220, 120, 400], days, pace=[0.1, 10 / 220, 10 / 120, 0.05]).outlook

    assert (seen(196).state, (seen(196).due - day(640)).days <= 6) == ("due", True)
    assert [abs(seen(days).due - day(640)).days <= 6 for days in (206, 300)] == [True, True]


def test_a_service_that_went_unseen_does_not_hide_the_calendar():
    found = sawtooth([100, 100, 201, 99, 100, 100], 60, pace=[0.1, 0.05, 0.03, 0.14, 0.08, 0.2])
    assert (found.outlook.due, found.outlook.basis) == (day(700), "interval")
    for pace, due in ((0.01, 600), (0.1, 500)):
        late = sawtooth([100] * 4 + [200], 160, pace=[0.1, 0.05, 0.14, 0.08, pace])
        assert late.outlook.due == day(due)
