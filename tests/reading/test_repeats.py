import pandas as pd
import pytest

from cpdflow.errors import InputError
from tests.sources.samples import assert_same, clean, notes, read_text

CLEAN = clean()


@pytest.mark.parametrize(
    ("frame", "note"),
    [
        (CLEAN[::-1], "Sorted the rows"),
        (CLEAN.sample(frac=1, random_state=0), "Sorted the rows"),
        (pd.concat([CLEAN, CLEAN]), "Left out 40 rows that repeated"),
        (pd.concat([CLEAN, CLEAN]).sort_index(), "Left out 40 rows that repeated"),
    ],
)
def test_rows_read_as_if_sorted_and_each_once(tmp_path, frame, note):
    found = read_text(tmp_path, frame.to_csv())
    assert_same(found, CLEAN)
    assert note in notes(found)
    assert "conflicting" not in notes(found)


def test_conflicting_repeats_are_reported_and_the_last_is_kept(tmp_path):
    found = read_text(tmp_path, pd.concat([CLEAN[2:4] + 1, CLEAN]).to_csv())
    assert_same(found, CLEAN)
    assert "conflicting readings at 2 times, first at 2024-01-06 00:00:00" in notes(found)


def test_rows_of_one_time_that_hold_different_sensors_are_joined(tmp_path):
    frame = clean(40, "min")
    halves = pd.concat([frame[["flow"]], frame[["pressure"]]]).sort_index(kind="stable")
    assert_same(read_text(tmp_path, halves.to_csv()), frame)


def test_times_that_lost_their_seconds_lose_no_reading(tmp_path):
    frame = clean(60, "10s", "2024-01-15")
    found = read_text(tmp_path, frame.to_csv(date_format="%m/%d/%Y %H:%M"))
    assert_same(found, frame)
    assert "share each minute" in notes(found)


def test_two_unnamed_machines_are_refused(tmp_path):
    with pytest.raises(InputError, match="40 of 40 times have conflicting readings"):
        read_text(tmp_path, pd.concat([CLEAN, CLEAN + 1]).to_csv())


def test_gaps_and_a_changing_rate_are_left_as_they_are(tmp_path):
    frame = pd.concat([CLEAN, clean(40, "min", "2024-06-01")])
    assert_same(read_text(tmp_path, frame.to_csv(date_format="%d/%m/%Y %H:%M")), frame)
