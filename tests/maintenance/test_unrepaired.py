import pytest

from cpdflow.condition import Component, Survey
from cpdflow.events import Event, SensorChange
from cpdflow.maintenance.unrepaired import open_faults

SURVEY = Survey(
    {"flow": "wear", "noise": "sensor", "speed": "operating"},
    components=(Component("flow", ("flow",), {"flow": "high"}),),
)


@pytest.mark.parametrize(
    ("steps", "still_open"),
    [
        ([("flow", -6, False), ("noise", 2, True)], [0]),
        ([("flow", 8, False), ("noise", 4, False), ("speed", 20, False)], []),
        ([("flow", -8, False), ("flow", 2, True)], []),
        ([("noise", 9, False), ("noise", -8, False)], []),
        ([("noise", 9, False), ("noise", -2, False)], [0]),
        ([("noise", 9, False), ("flow", 9, True)], []),
        ([("noise", 9, False), ("noise", -9, False), ("noise", 9, False)], [2]),
    ],
)
def test_a_fault_is_open_until_it_is_undone(steps, still_open):
    events = [
        Event(n, n, n, n, "step", service, 0, (SensorChange(sensor, 0, size, size),))
        for n, (sensor, size, service) in enumerate(steps)
    ]
    assert [each.index for each in open_faults(events, SURVEY, {}, 9)] == still_open
