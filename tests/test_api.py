import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cpdflow
from cpdflow import InputError
from cpdflow.simulation import simulate_machine

PUMP = simulate_machine(1, readings=300, services=2)
ROWS = np.arange(300)
FLAG = np.isin(ROWS, PUMP.services)


def services(result):
    return [event.index for event in result.events if event.maintenance]


def two_machines():
    other = simulate_machine(2, readings=300, services=1).readings
    both = pd.concat([other.assign(machine="P2"), PUMP.readings.assign(machine="P1")])
    return both.sort_index(kind="stable").reset_index()


@pytest.mark.parametrize("convert", [lambda frame: frame, pa.table])
def test_a_frame_is_filtered_by_machine_and_events_point_to_the_callers_rows(convert):
    frame = two_machines()
    result = cpdflow.detect(convert(frame), machine="P1")
    assert services(result) == [2 * row + 1 for row in PUMP.services]
    assert [frame.time[each.index] for each in result.events] == [
        each.time for each in result.events
    ]


def test_a_frame_of_several_machines_is_refused():
    with pytest.raises(InputError, match="names 2 machines"):
        cpdflow.detect(two_machines())


def test_columns_and_times_can_be_left_out():
    start = PUMP.readings.index[PUMP.services[0] + 5]
    result = cpdflow.detect(PUMP.readings, exclude=["vib*"], start=start, end="2024-10-20")
    assert services(result) == PUMP.services[1:]
    assert result.roles["vibration"] == "excluded"
    assert result.readings.index[[0, -1]].tolist() == [start, pd.Timestamp("2024-10-19")]


@pytest.mark.parametrize(
    "column",
    [FLAG, FLAG * 1.0, np.where(FLAG, 1, np.nan), ROWS - np.maximum.accumulate(FLAG * ROWS)],
    ids=["true", "one", "blank", "counter"],
)
def test_a_column_can_be_the_log_and_is_then_not_searched(column):
    result = cpdflow.detect(PUMP.readings.assign(cip=column), log="cip")
    assert [entry.status for entry in result.log.entries] == ["confirmed"] * 2
    assert "cip" not in result.readings
    assert result.roles["cip"] == "record"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log": "flow"}, "neither a flag nor a counter"),
        ({"log": "cpi"}, "no column of numbers named 'cpi'"),
        ({"log": "cip", "sensors": ["flow", "cip"]}, "both the log and a sensor"),
        ({"log": "cip", "log_include": "clean"}, "no text to choose orders by"),
    ],
)
def test_a_column_that_cannot_be_the_log_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        cpdflow.detect(PUMP.readings.assign(cip=FLAG), **options)


def test_lost_rows_are_warned_of_once_and_kept_in_the_result():
    frame = PUMP.readings.reset_index().astype({"time": str})
    frame.loc[5:7, "time"] = ""
    with pytest.warns(cpdflow.DataWarning, match="no readable time") as caught:
        result = cpdflow.detect(frame)
    assert [each.filename for each in caught] == [__file__]
    assert len(result.warnings) == 1
    assert services(result) == PUMP.services
