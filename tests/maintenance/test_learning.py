import pandas as pd
import pytest

import cpdflow
from cpdflow.events import Event, SensorChange
from cpdflow.maintenance.learning import Example, learn
from cpdflow.simulation.uneven_wear import simulate_misled


def step(probability, **sizes):
    changes = tuple(SensorChange(name, 0, size, size) for name, size in sizes.items())
    return Event(0, 0, 0, 0, "step", probability >= 0.5, 0, changes, None, None, probability)


def services(lessons, *events, settled=()):
    return [each.maintenance for each in lessons.apply(events, settled)]


def test_dismissals_teach_that_a_sensor_misleads_in_either_direction():
    lessons = learn([Example(step(0.95, probe=size), False) for size in (9, 12, 10)])
    events = (
        step(0.99, probe=11),
        step(0.9, probe=-8),
        step(0.9, flow=10),
        step(0.9, flow=9, probe=3),
    )
    assert services(lessons, *events) == [False, False, True, True]
    assert services(lessons, *events, settled=[0]) == [True, False, True, True]
    assert lessons.misleading == ("probe",)


def test_confirmations_teach_what_a_service_looks_like():
    lessons = learn([Example(step(0.2, flow=size, heat=-size), True) for size in (5, 6)])
    events = step(0.2, flow=5, heat=-6), step(0.2, flow=-5, heat=6), step(0.2, flow=50, heat=-60)
    assert services(lessons, *events) == [True, False, False]


def test_small_false_steps_leave_the_large_services_alone():
    lessons = learn([Example(step(0.7, flow=3), False)] * 4)
    assert services(lessons, step(0.7, flow=3.5), step(0.97, flow=15)) == [False, True]


@pytest.mark.parametrize(("dismissals", "left"), [(2, True), (4, False)])
def test_it_takes_more_to_leave_a_machine_without_any_service(dismissals, left):
    lessons = learn([Example(step(0.97, flow=10), False)] * dismissals)
    assert services(lessons, step(0.97, flow=10)) == [left]


@pytest.mark.parametrize(
    "examples",
    [
        [Example(step(0.9, flow=9), False)],
        [Example(step(0.9, flow=9), False), Example(step(0.9, probe=9), False)],
        [Example(step(0.6, flow=9), number % 2 == 0) for number in range(6)],
    ],
    ids=["one", "unlike", "contradictory"],
)
def test_what_does_not_predict_the_examples_left_out_teaches_nothing(examples):
    assert not learn(examples)


@pytest.fixture(scope="module")
def sisters():
    machines = {f"P{seed}": simulate_misled(seed) for seed in range(3)}
    orders = [
        (each.readings.index[n], name) for name, each in machines.items() for n in each.services
    ]
    readings = {name: each.readings for name, each in machines.items()}
    return readings, pd.DataFrame(orders, columns=["date", "machine"])


def test_tune_learns_from_the_log_what_holds_for_a_sister_too(sisters):
    tuned, other = cpdflow.tune(*sisters), simulate_misled(7)
    assert tuned.gain > 0.15
    assert (tuned.sensitivity, tuned.lessons.misleading) == (1, ("probe",))
    found = cpdflow.detect(other.readings, **tuned.options).events
    assert [each.index for each in found if each.maintenance] == pytest.approx(
        other.services, abs=2
    )


def test_tune_keeps_the_defaults_without_a_gain_and_searches_no_further(sisters):
    tuned = cpdflow.tune(*sisters, sensors=["flow"])
    assert (tuned.options, tuned.gain, list(tuned.agreements)) == ({}, 0, [1.0])


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        ([], {}, "at least one"),
        ([1.0, 2.0], {}, "DataFrames"),
        ([], {"sensitivity": 2}, "no setting"),
    ],
)
def test_tune_refuses_what_it_cannot_use(data, settings, words):
    with pytest.raises(cpdflow.InputError, match=words):
        cpdflow.tune(data, ["2024-01-01"], **settings)
