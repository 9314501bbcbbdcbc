"""The lowest declared versions are true. `make test-oldest` runs these on exactly those."""

import importlib
import pkgutil
import re
import tomllib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import cpdflow
from cpdflow import offline, online

ROOT = Path(__file__).resolve().parents[1]
# These load only inside Airflow or Alembic, as they do in the test of the DAG.
NEED_A_HOST = ("cpdflow.airflow.", "cpdflow.store.migrations.")


def test_the_oldest_environment_has_each_floor():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = project["dependencies"] + [
        line for extra in extras.keys() - {"all"} for line in extras[extra]
    ]
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "constraints-oldest.txt").read_text(), re.M))
    for requirement in map(Requirement, declared):
        (floor,) = (each.version for each in requirement.specifier if each.operator == ">=")
        assert Version(pins[requirement.name]) == Version(floor), requirement.name


def test_our_constraints_leave_room_for_what_a_deployment_adds():
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["dependency-groups"]
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.M))
    for requirement in map(Requirement, groups["neighbours"]):
        assert pins[requirement.name] in requirement.specifier


def test_airflows_constraints_meet_no_kafka_client_and_may_keep_pandas_2():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    lines = project["dependencies"] + extras["airflow"] + extras["postgres"]
    needed = {each.name: each.specifier for each in map(Requirement, lines)}
    assert not {"quixstreams", "confluent-kafka"} & set(needed)
    assert "2.3.0" in needed["pandas"]


def test_the_airflow_extra_admits_no_fastapi_that_airflow_refuses():
    extra = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]

    def ceiling(lines):
        (fastapi,) = (each for each in map(Requirement, lines) if each.name == "fastapi")
        return min(Version(each.version) for each in fastapi.specifier if each.operator == "<")

    assert ceiling(extra["airflow"]) <= ceiling(metadata.requires("apache-airflow-core"))


@pytest.mark.oldest
def test_every_module_loads():
    names = [module.name for module in pkgutil.walk_packages(cpdflow.__path__, "cpdflow.")]
    assert "cpdflow.stream.kafka.application" in names
    for name in names:
        if not name.startswith(NEED_A_HOST):
            importlib.import_module(name)


@pytest.mark.oldest
def test_a_raw_export_is_dated(shared):
    found = cpdflow.detect(shared / "data" / "membrane_plant" / "A01.csv")
    assert any(event.maintenance for event in found.events)


@pytest.mark.oldest
def test_a_search_and_a_monitor_find_a_step():
    signal = np.random.default_rng(0).normal(size=800) + np.repeat([0, 8], 400)
    assert offline.Pelt().segment(signal).change_points == [400]
    monitor, alarms = online.Monitor(), []
    for position, reading in enumerate(signal):
        monitor.update(reading)
        alarms += [position] * monitor.drift_detected
    assert 400 <= alarms[0] < 420
