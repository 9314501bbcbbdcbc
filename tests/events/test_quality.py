"""The defaults on real and simulated data. `make quality` measures the same more finely."""

import numpy as np
import pandas as pd
import pytest
from river.datasets import WaterFlow

import cpdflow
from benchmarks import labelled
from cpdflow.simulation import CHANGE_FREE, simulate_step
from tests.events.signals import found, hourly


def test_every_cleaning_of_the_membrane_plant_is_found(shared):
    def services(readings):
        return [index for index, kind in found(readings) if kind == "service"]

    score = labelled.membrane_score(services, shared)
    assert score.found == score.cleanings == 8
    assert score.f1 >= 0.84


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
    assert f1 >= 0.82


def test_the_three_spells_of_low_water_flow_are_excursions():
    times, flow = zip(*((row["Time"], value) for row, value in WaterFlow()), strict=True)
    events = cpdflow.detect(pd.Series(flow, pd.to_datetime(times, utc=True))).events
    assert [each.kind for each in events if each.sensors[0].size < -50] == ["excursion"] * 3
    assert not any(each.maintenance for each in events)


@pytest.mark.parametrize("kind", CHANGE_FREE)
def test_change_free_noise_seldom_has_a_lasting_event(kind):
    signals = (hourly(CHANGE_FREE[kind](np.random.default_rng(seed), 1000)) for seed in range(40))
    assert sum(any(kind != "excursion" for _, kind in found(each)) for each in signals) <= 2


def test_a_small_step_against_a_drift_is_found_within_its_interval():
    covered = []
    for seed in range(40):
        values, true = simulate_step(seed, 1000, 2.5)
        services = [each for each in cpdflow.detect(values).events if each.maintenance]
        covered += [each.earliest <= true <= each.latest for each in services[:1]]
    assert len(covered) >= 38
    assert np.mean(covered) >= 0.85
