"""Machines whose wear is hidden. `python -m benchmarks.plants` measures the same more finely."""

import json

import pytest

import cpdflow
from benchmarks import labelled, plants
from cpdflow import events
from cpdflow.condition.survey import Survey
from cpdflow.simulation.plants import PLANTS, simulate_plant


@pytest.mark.parametrize("kind", PLANTS)
def test_the_services_are_found_among_nameless_columns(kind):
    least = 0.8 if kind == "sonde" else 0.9  # a storm may hide a calibration
    assert labelled.score(labelled.services, plants.records(kind, [0])).f1 >= least


@pytest.mark.parametrize("kind", PLANTS)
def test_a_machine_that_does_not_wear_has_no_service(kind):
    assert labelled.services(simulate_plant(kind, 1, worn=False, named=False).readings) == []


def test_a_filter_and_a_belt_are_two_components():
    result = cpdflow.detect(simulate_plant("air handler", 1).readings)
    assert {each.sensors for each in result.components} == {("filter drop",), ("fan speed",)}
    assert result.roles["drive"] == "operating"
    serviced = [each.component for each in result.events if each.maintenance]
    assert (serviced.count("filter drop"), serviced.count("fan speed")) == (4, 2)
    assert set(result.indicators) == {"filter drop", "fan speed"}


@pytest.mark.parametrize("seed", range(3))
def test_the_condenser_wears_and_not_the_weather(seed):
    roles = cpdflow.detect(simulate_plant("chiller", seed).readings).roles
    assert (roles["condensing"], roles["air"]) == ("wear", "operating")


def test_a_stop_blanks_only_the_sensors_that_it_affects():
    result = cpdflow.detect(simulate_plant("conveyor", 0).readings)
    assert result.fitted["hall"].notna().all()
    assert result.indicators["current"].isna().mean() == pytest.approx(0.52, abs=0.02)


def test_a_stored_survey_gives_the_same_events():
    readings = simulate_plant("pump", 0).readings
    first = events.detect(readings)
    survey = Survey.from_dict(json.loads(json.dumps(first.survey.to_dict())))
    assert survey == first.survey
    assert events.detect(readings, survey=survey).change_points == first.change_points != []


def test_several_cores_give_the_same_events_as_one():
    readings = simulate_plant("bystanders", 0, readings=1000).readings
    assert (
        cpdflow.detect(readings, cores=3).events == cpdflow.detect(readings, cores=1).events != []
    )
    with pytest.raises(cpdflow.InputError, match="cores"):
        cpdflow.detect(readings, cores=0)
