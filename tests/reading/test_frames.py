import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from cpdflow import DataWarning, InputError
from cpdflow.reading import read_frame
from cpdflow.reading.frames import read_with_positions
from cpdflow.reading.read_options import ReadOptions
from tests.sources.samples import assert_same, clean, long_form, read_text

CLEAN = clean()
FLEET = pd.concat([(CLEAN + 1).assign(machine="P1"), CLEAN.assign(machine="P2")])


class OnlyArrow:
    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(CLEAN.reset_index()).__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN[::-1],
        CLEAN.reset_index(),
        CLEAN.reset_index().astype(str),
        CLEAN.reset_index().astype(object),
        CLEAN.set_axis(CLEAN.index.strftime("%d.%m.%Y %H:%M")),
        CLEAN.reset_index().to_dict("list"),
        long_form(CLEAN),
        long_form(CLEAN).set_index(["time", "tag"]),
        pa.table(CLEAN.reset_index()),
        OnlyArrow(),
    ],
)
def test_any_kind_of_frame(data):
    assert_same(read_frame(data), CLEAN)


@pytest.mark.parametrize(
    "data",
    [
        FLEET,
        FLEET.reset_index(),
        FLEET.reset_index().set_index("machine"),
        FLEET.set_index("machine", append=True),
        pd.concat({"P1": CLEAN + 1, "P2": CLEAN}),
    ],
)
def test_machines_are_chosen_or_refused(data):
    with pytest.raises(InputError, match="names 2 machines"):
        read_frame(data)
    frame, positions = read_with_positions(data, ReadOptions(machine="p 2"))
    assert_same(frame, CLEAN)
    assert positions.tolist() == list(range(40, 80))


def test_positions_survive_sorting_and_repeats():
    given = pd.concat([CLEAN, CLEAN]).sample(frac=1, random_state=0)
    frame, positions = read_with_positions(given, ReadOptions())
    assert given.index[positions].equals(frame.index)
    assert not given.index.duplicated()[positions].any()


def test_without_times_every_row_keeps_its_place():
    frame = read_frame(pd.Series([np.nan, 1.0, 2.0, np.nan], index=[7, 7, 3, 9], name="time"))
    pd.testing.assert_frame_equal(frame, pd.DataFrame({"time": [np.nan, 1.0, 2.0, np.nan]}))


def test_columns_that_are_asked_for_are_kept_under_their_own_names():
    data = CLEAN.assign(**{" serial  id": 7, "spare": np.nan})
    assert list(read_frame(data)) == list(CLEAN)
    frame, _ = read_with_positions(data, ReadOptions(keep=(" serial  id", "spare")))
    assert list(frame) == list(data)


def test_what_was_read_is_not_read_again(tmp_path):
    with pytest.warns(DataWarning, match="conflicting readings"):
        frame = read_text(tmp_path, pd.concat([CLEAN, CLEAN[:1] + 1]).to_csv())
    again = read_frame(frame)
    assert_same(again, frame)
    assert again.attrs["notes"] == frame.attrs["notes"]
    assert "warnings" not in again.attrs
    assert frame.attrs["warnings"]
