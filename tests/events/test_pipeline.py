"""What `detect` calls an event, and what it says about it."""

import json

import numpy as np
import pandas as pd
import pytest

import cpdflow
from cpdflow.core import costs
from cpdflow.simulation import WEARS, simulate_machine
from tests.events.signals import found, hourly, noise, worn

ROWS = np.arange(900)


def test_a_service_is_described_in_the_sensors_own_terms():
    frame = pd.DataFrame(
        {
            "idle": noise(900, 1),
            "dp": 3 + 0.1 * (0.01 * ROWS + noise(900, 2) - 4 * (ROWS >= 500)),
            "flow": worn() + 9 * (ROWS >= 500),
        }
    ).set_axis(hourly(ROWS).index)
    result = cpdflow.detect(frame)
    (event,) = result.events
    assert (event.index, event.kind, event.maintenance) == (500, "step", True)
    assert event.earliest == event.time == event.latest == frame.index[500]
    assert event.p_value < 1e-20
    flow, dp = event.sensors
    assert (flow.name, dp.name) == ("flow", "dp")
    assert (flow.before, flow.after, flow.size) == pytest.approx((40, 49, 9), abs=0.5)
    assert (flow.slope_before, flow.slope_after) == pytest.approx((-0.48, -0.48), abs=0.03)
    assert (dp.before, dp.after) == pytest.approx((3.5, 3.1), abs=0.03)
    assert (result.fitted["flow"] - (50 - 0.02 * ROWS + 9 * (ROWS >= 500))).abs().max() < 0.5
    assert json.loads(json.dumps(result.to_dict()))["events"][0]["time"] == "2024-01-21T20:00:00"
    assert result.to_frame().loc[0, "sensors"] == "flow, dp"


def test_a_step_that_goes_with_the_wear_is_no_service():
    assert found(worn() - 9 * (ROWS >= 500)) == [(500, "step")]


@pytest.mark.parametrize(("direction", "kind"), [("high", "service"), ("low", "step")])
def test_the_healthy_direction_decides(direction, kind):
    assert found(noise(900) + 6 * (ROWS >= 500), healthy={"value": direction}) == [(500, kind)]


def test_a_change_of_slope():
    (event,) = cpdflow.detect(noise(900) + 0.05 * np.maximum(ROWS - 400, 0)).events
    assert (event.kind, event.maintenance) == ("slope", False)
    assert event.earliest <= 400 <= event.latest
    assert event.sensors[0].slope_after == pytest.approx(0.05, rel=0.05)


def test_a_change_of_spread():
    (event,) = cpdflow.detect(noise(900) * np.where(ROWS < 400, 1, 3)).events
    assert (event.kind, event.maintenance) == ("spread", False)
    assert event.earliest <= 400 <= event.latest
    assert (event.sensors[0].before, event.sensors[0].after) == pytest.approx((1, 3), rel=0.1)


@pytest.mark.parametrize("end", [406, 440, 750])
def test_a_stop_is_one_excursion(end):
    values = worn()
    values[400:end] = 0
    (event,) = cpdflow.detect(values).events
    assert (event.index, event.end, event.kind, event.maintenance) == (400, end, "excursion", False)
    assert (event.sensors[0].before, event.sensors[0].after) == pytest.approx((42, 0), abs=0.5)


def test_a_dip_that_recovers_by_itself_is_an_excursion():
    dip = np.where(ROWS >= 400, 20 * np.exp(-abs(ROWS - 400) / 8), 0)
    assert found(worn() - dip) == [(400, "excursion")]


def test_a_service_during_a_stop_is_one_event():
    values = worn() + 8 * (ROWS >= 440)
    values[400:440] = 0
    (event,) = cpdflow.detect(values).events
    assert (event.earliest, event.index, event.maintenance) == (400, 440, True)
    assert (event.sensors[0].before, event.sensors[0].after) == pytest.approx((42, 49.2), abs=1.2)


@pytest.mark.parametrize("apart", [2, 6])
def test_a_service_in_two_parts_is_dated_when_it_is_done(apart):
    (event,) = cpdflow.detect(worn() + 10 * (ROWS >= 500) + 10 * (500 + apart <= ROWS)).events
    assert (event.index, event.maintenance) == (500 + apart, True)
    assert event.earliest <= 500
    assert event.sensors[0].after - event.sensors[0].before == pytest.approx(20, abs=1)


@pytest.mark.parametrize("length", [7, 20, 50])
def test_a_service_that_ramps_is_one_step(length):
    (event,) = cpdflow.detect(worn() + 15 * np.clip((ROWS - 450) / length, 0, 1)).events
    assert event.maintenance
    assert event.earliest <= 450 + length / 2 <= event.latest
    assert event.sensors[0].after - event.sensors[0].before == pytest.approx(15, abs=2.5)


def test_a_shallow_excursion_is_found_when_it_is_long():
    (event,) = cpdflow.detect(noise(900) + 2 * (abs(ROWS - 450) < 60)).events
    assert event.kind == "excursion"
    assert (event.index, event.end) == pytest.approx((391, 510), abs=5)


def test_a_long_spell_in_another_state_is_two_steps_and_no_service():
    assert found(noise(900) + 8 * (ROWS // 300 == 1)) == [(300, "step"), (600, "step")]


@pytest.mark.parametrize("seed", range(12))
def test_constant_stepping_up_and_down_is_ordinary_movement(seed):
    random = np.random.default_rng(seed)
    levels = np.repeat(random.normal(0, 20, 90), random.integers(6, 20, 90))[:900]
    result = cpdflow.detect(levels + noise(900))
    assert len(result.events) <= 2
    assert not any(each.maintenance for each in result.events)


def test_a_step_in_one_sensor_of_many():
    values = np.random.default_rng(0).normal(size=(600, 40))
    values[350:, 17] += 3
    (event,) = cpdflow.detect(values).events
    assert abs(event.index - 350) <= 2
    assert event.sensors[0].name == "17"


def test_a_faint_step_in_many_sensors_adds_up():
    values = np.random.default_rng(0).normal(size=(600, 30))
    values[350:] += 0.3
    (event,) = cpdflow.detect(values).events
    assert event.earliest <= 350 <= event.latest


def test_a_long_signal_is_dated_to_the_reading():
    machine = simulate_machine(0, readings=150_000, period="1min", services=6)
    result = cpdflow.detect(machine.readings)
    assert result.change_points == machine.services
    assert result.events[0].sensors[0].size == pytest.approx(12, rel=0.3)


@pytest.mark.parametrize("wear", WEARS)
@pytest.mark.parametrize("kind", ["ar1", "heavy", "spikes", "cycle", "wander"])
def test_each_service_of_a_simulated_machine_is_found_and_no_other(wear, kind):
    machine = simulate_machine(0, readings=1000, period="1h", wear=wear, noise=kind)
    services = [index for index, kind in found(machine.readings) if kind == "service"]
    assert services == pytest.approx(machine.services, abs=2)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pelt"},
        {"method": "binseg"},
        {"method": "ed-pelt"},
        {"method": "kernel"},
        {"cost": "l2"},
        {"cost": costs.Normal()},
    ],
    ids=str,
)
def test_any_search_goes_through_the_same_dating(options):
    machine = simulate_machine(1)
    result = cpdflow.detect(machine.readings, **options)
    assert result.change_points == machine.services
    assert result.settings["method"] == options.get("method", "pelt")


def test_the_overrides_have_their_effect():
    values = noise(900) + 12 * (abs(ROWS - 220) < 20) + 1.0 * (ROWS >= 600)
    assert [kind for _, kind in found(values)] == ["excursion", "service"]
    assert [kind for _, kind in found(values, sensitivity=0.1)] == ["excursion"]
    assert [kind for _, kind in found(hourly(values), min_duration="3d")] == ["service"]
    assert found(values, penalty=1e9) == []
