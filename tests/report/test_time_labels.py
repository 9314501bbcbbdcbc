import pandas as pd
import pytest

from cpdflow.report.time_labels import DAY, HOUR, TimeLabels

T = pd.Timestamp


@pytest.mark.parametrize(
    ("time", "spacing", "text"),
    [
        (T("2025-03-09"), DAY, "9 Mar 2025"),
        (T("2025-03-09 08:00"), DAY, "9 Mar 2025"),
        (T("2025-03-09"), HOUR, "9 Mar 2025 00:00"),
        (T("2025-03-09 14:05:07"), 600, "9 Mar 2025 14:05"),
        (T("2025-03-09 14:05:07"), 1, "9 Mar 2025 14:05:07"),
        (T("2025-03-09 14:05:07.25"), 0.05, "9 Mar 2025 14:05:07.250"),
        (T("2025-03-09 23:30", tz="Asia/Tokyo"), 60, "9 Mar 2025 23:30"),
        (1200, 1, "reading 1,200"),
    ],
)
def test_a_time_is_as_fine_as_the_readings(time, spacing, text):
    assert TimeLabels.for_times([time], spacing).text(time) == text


def test_other_times_are_moved_to_the_zone_of_the_readings():
    clock = TimeLabels.for_times([T("2025-07-01 12:00", tz="Europe/Oslo")], HOUR)
    assert clock.text(T("2025-07-01 23:00", tz="UTC")) == "2 Jul 2025 01:00"
    assert clock.text(T("2025-07-01 23:00")) == "2 Jul 2025 01:00"


def test_a_duration_across_a_change_of_clocks_is_the_time_that_passed():
    first, last = T("2025-03-30 00:00", tz="Europe/Oslo"), T("2025-03-30 06:00", tz="Europe/Oslo")
    assert TimeLabels.for_times([first], HOUR).between(first, last) == "5 hours"


@pytest.mark.parametrize(
    ("grain", "first", "last", "text"),
    [
        ("day", "2025-01-30", "2025-02-02", "30 Jan to 2 Feb 2025"),
        ("day", "2024-02-01", "2025-02-02", "1 Feb 2024 to 2 Feb 2025"),
        ("minute", "2025-01-30 08:00", "2025-01-30 09:30", "30 Jan 2025 08:00 to 09:30"),
    ],
)
def test_a_period_says_nothing_twice(grain, first, last, text):
    assert TimeLabels(grain).period(T(first), T(last)) == text
