import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

from cpdflow.errors import InputError
from cpdflow.sources import read
from tests.sources.samples import read_text

START = np.datetime64("2024-03-14T06:10:00")


def segment(time, first, names, rows):
    keys = {"Date": "2024/03/14", "Time": time, "X_Dimension": "Time", "X0": first, "Delta_X": 0.5}
    header = "".join(f"{key},{value},{value},{value},\n" for key, value in keys.items())
    return f"Channels,2,,\n{header}***End_of_Header***,\n{names},Comment\n{rows}\n,\n"


@pytest.mark.parametrize(
    ("names", "one", "two", "second_x0"),
    [
        ("X_Value,a,b", ",1,5,started\n,2,6", ",3,7\n,4,8", 0),
        ("X_Value,a,b", "0,1,5\n0.5,2,6", "0,3,7\n0.5,4,8", 0),
        ("X_Value,a,b", "0,1,5\n0.5,2,6", "10,3,7\n10.5,4,8", 10),
        ("X_Value,a,X_Value,b", "0,1,0,5\n0.5,2,0.5,6", "0,3,0,7\n0.5,4,0.5,8", 0),
    ],
    ids=["no X", "X from 0", "X runs on", "an X for each"],
)
def test_segments_follow_one_another(tmp_path, names, one, two, second_x0):
    content = "LabVIEW Measurement,\nWriter_Version,2\n***End_of_Header***,\n,\n"
    content += segment("06:10:00", 0, names, one) + segment("06:10:10", second_x0, names, two)
    frame = read_text(tmp_path, content)
    assert frame.to_dict("list") == {"a": [1, 2, 3, 4], "b": [5, 6, 7, 8]}
    assert list((frame.index - START).total_seconds()) == [0, 0.5, 10, 10.5]


def write_tdms(path, *channels):
    with TdmsWriter(str(path)) as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])
    return path


def test_tdms_waveforms_at_their_own_rates(tmp_path):
    fast = {"wf_start_time": START, "wf_increment": 1.0, "unit_string": "bar"}
    slow = {"wf_start_time": START, "wf_increment": 2.0}
    channels = ("rig", "press", np.arange(4) + 0.5, fast), ("rig", "temp", np.array([7.5, 8]), slow)
    frame = read(write_tdms(tmp_path / "rig.tdms", *channels))
    assert list(frame.index) == list(pd.date_range(START, periods=4, freq="s", tz="UTC"))
    assert frame.fillna(0).to_dict("list") == {
        "press": [0.5, 1.5, 2.5, 3.5],
        "temp": [7.5, 0, 8, 0],
    }
    assert frame.attrs["units"] == {"press": "bar"}


def test_tdms_with_a_channel_of_time_stamps_and_when_damaged(tmp_path):
    stamps = START + np.array([0, 60], "timedelta64[s]")
    path = write_tdms(tmp_path / "a.tdms", ("g", "when", stamps), ("g", "flow", np.array([1.5, 2])))
    assert read(path)["flow"][pd.Timestamp("2024-03-14 06:11Z")] == 2
    with pytest.raises(InputError, match="TDMS file"):
        read_text(tmp_path, path.read_bytes()[:28] + b"\xff" * 200)
