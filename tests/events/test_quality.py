"""The defaults on real and simulated data. `make quality` measures the same more finely."""

import numpy as np
import pandas as pd
import pytest
from river.datasets import WaterFlow

import cpdflow
from benchmarks import labelled
from cpdflow.simulation import CHANGE_FREE, simulate_step
from tests.events.signals import found, hourly


@pytest.mark.parametrize("raw", [False, True])
def test_every_cleaning_of_the_membrane_plant_is_found(shared, raw):
    score = labelled.score(labelled.services, labelled.membranes(shared, raw=raw))
    assert score.found == score.true == 8
    assert score.f1 >= 0.85


def test_the_cartridge_filter_is_a_component_of_its_own(shared):
    path = shared / "data" / "membrane_plant" / "A01.csv"
    result = cpdflow.detect(path, exclude=labelled.MEMBRANE_LEFT_OUT[:3])
    (part,) = [each.name for each in result.components if "cart_filter_dp" in each.sensors]
    assert part != result.components[0].name
    dated = [each.time for each in result.events if each.maintenance and each.component == part]
    for change in pd.to_datetime(["2019-05-08", "2019-08-11", "2020-07-27"]):  # model-labelled
        assert min(abs(each - change) for each in dated) <= pd.Timedelta("3D")


def test_the_calibrations_of_the_river_sondes_are_found(shared):
    assert labelled.score(labelled.services, labelled.rivers(shared)).f1 >= 0.65


def test_the_changes_of_the_latency_traces_are_found(shared):
    assert labelled.score(labelled.edges, labelled.latencies(shared)).f1 >= 0.67


def test_a_cleaning_lowers_the_feed_pressure(shared):
    for path in (shared / "data" / "membrane_plant").glob("*.csv"):
        events = cpdflow.detect(path, sensors=labelled.MEMBRANE_SENSORS).events
        moves = [each for event in events if event.maintenance for each in event.sensors]
        pressures = [each.after - each.before for each in moves if each.name == "feed_psi"]
        assert len(pressures) == 3
        assert max(pressures) < -10


def test_the_events_agree_with_the_annotators_of_tcpd(shared):
    covering, f1 = labelled.tcpd_score(
        lambda readings: cpdflow.detect(readings).change_points, shared
    )
    assert covering >= 0.75
    assert f1 >= 0.80


def test_the_three_spells_of_low_water_flow_are_excursions():
    times, flow = zip(*((row["Time"], value) for row, value in WaterFlow()), strict=True)
    events = cpdflow.detect(pd.Series(flow, pd.to_datetime(times, utc=True))).events
    assert [each.kind for each in events if each.sensors[0].size < -50] == ["excursion"] * 3
    assert not any(each.maintenance for each in events)


@pytest.mark.parametrize("kind", CHANGE_FREE)
def test_change_free_noise_seldom_has_an_event(kind):
    signals = (hourly(CHANGE_FREE[kind](np.random.default_rng(seed), 1000)) for seed in range(40))
    assert sum(bool(found(each)) for each in signals) <= 2


def test_a_small_step_against_a_drift_is_found_within_its_interval():
    covered = []
    for seed in range(40):
        values, true = simulate_step(seed, 1000, 2.5)
        services = [each for each in cpdflow.detect(values).events if each.maintenance]
        covered += [each.earliest <= true <= each.latest for each in services[:1]]
    assert len(covered) >= 38
    assert np.mean(covered) >= 0.85
