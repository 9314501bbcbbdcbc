import json
from pathlib import Path

import numpy as np
import pytest

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.online.state import VERSION, seal


def readings():
    position = np.arange(300)
    return (position * position * 7919 % 1009) / 1009 + 3 * (position >= 160)


@pytest.fixture
def state():
    monitor = online.Monitor()
    monitor.update_many({"flow": readings()})
    return monitor.to_state()


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_the_states_of_every_version_carry_on(version):
    """Each was saved after the first 150 of `readings()`, beside the first alarm that followed."""
    states = Path(__file__).with_name(f"states_version_{version}.json")
    for saved in json.loads(states.read_text()):
        chart = online.from_state(saved["state"])
        assert chart.position == 150
        alarm = chart.update_many(readings()[150:])[0]
        index, change_point = saved["alarm"]
        assert alarm.index == index
        assert alarm.change_point in {change_point, 160}  # as it was dated then, or exactly


def test_a_json_store_may_reorder_keys_and_respell_numbers():
    chart = online.Cusum(mean=-0.0, std=1.0)
    text = json.dumps(chart.to_state(), sort_keys=True).replace("-0.0", "0").replace("1.0,", "1,")
    assert online.from_state(json.loads(text)).limit == chart.limit


@pytest.mark.parametrize("key", ["version", "chart", "settings", "memory", "sensors", "checksum"])
def test_a_missing_part_is_damage(state, key):
    del state[key]
    with pytest.raises(InputError, match="state is damaged"):
        online.from_state(state)


@pytest.mark.parametrize(
    "change",
    [{"states": "AAAA"}, {"settings": {"arl0": 50}}, {"sensors": ["heat"]}, {"memory": object()}],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_part_is_damage(state, change):
    with pytest.raises(InputError, match="state is damaged"):
        online.from_state(state | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "version 4, from a newer cpdflow"),
        ({"chart": "Future"}, "chart named 'Future'"),
        ({"sensors": ["a", "b"]}, "wrong size"),
        ({"settings": {"colour": 1}}, "does not fit Monitor"),
    ],
)
def test_a_whole_state_that_does_not_fit_is_refused_by_name(state, change, message):
    del state["checksum"]
    with pytest.raises(InputError, match=message):
        online.from_state(seal(state | change))


def test_json_text_is_refused_with_the_fix(state):
    with pytest.raises(InputError, match=r"json\.loads"):
        online.from_state(json.dumps(state))


def test_a_users_chart_is_found_and_hides_none_of_ours():
    class Cusum(online.Cusum):
        pass

    assert type(online.from_state(Cusum().to_state())) is Cusum
    assert type(online.from_state(online.Cusum().to_state())) is online.Cusum
