from dataclasses import replace

import pandas as pd
import pytest

from cpdflow.cli.layout import event_lines
from tests.report.machines import worn

HOURLY = pd.date_range("2024", periods=400, freq="h")


def events(**keywords):
    return [view.event for view in worn(**keywords).events]


def test_the_table_fits_80_columns():
    assert event_lines(events(), {}, 80) == [
        "time        90% range  event    p(service)  component  change",
        "2024-04-10  -2d +1d    service  97%         flow       flow 40.0 -> 50.0, 1 more",
        "2024-09-07  -2d +1d    service  97%         flow       flow 40.0 -> 45.0, 1 more",
    ]


def test_a_long_name_wraps_on_a_terminal_and_stays_on_its_line_in_a_pipe():
    found = events(index=HOURLY, sensors=("stage 3 normalised specific flux", "b"))
    piped, wrapped = event_lines(found, {}, None), event_lines(found, {}, 110)
    assert len(piped) == 3
    assert max(map(len, wrapped)) <= 110
    assert " ".join(wrapped).split() == " ".join(piped).split()


def test_a_fleets_table_gives_up_columns_to_fit_and_says_which():
    columns = {"id": ["0123456789ab"] * 2, "machine": ["simulated-pump-1"] * 2}
    assert event_lines(events(index=HOURLY), columns, 80) == [
        "id            machine           time              90% range  event    p(service)",
        "0123456789ab  simulated-pump-1  2024-01-05 04:00  -2h +1h    service  97%",
        "0123456789ab  simulated-pump-1  2024-01-11 10:00  -2h +1h    service  97%",
        "",
        "A wider terminal also shows: component, change.",
    ]


@pytest.mark.parametrize(("day", "text"), [(8, "-0d +3d"), (1, "+7d +10d"), (20, "-12d -9d")])
def test_the_range_of_a_redated_event_may_lie_to_one_side(day, text):
    event = replace(events()[0], time=pd.Timestamp(2024, 4, day))
    assert text in event_lines([event], {}, None)[1]


def test_positions_and_zones_each_keep_their_own_form():
    tokyo = pd.date_range("2024", periods=400, freq="10min", tz="Asia/Tokyo")
    _, counted, zoned = event_lines(
        [events(index=pd.RangeIndex(400))[0], events(index=tokyo)[0]], {}, None
    )
    assert counted.split()[:3] == ["100", "-2", "+1"]
    assert zoned.split()[:4] == ["2024-01-01", "16:40", "-20m", "+10m"]
