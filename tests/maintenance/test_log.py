import json
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpdflow.errors import InputError
from cpdflow.events import Event
from cpdflow.maintenance.log import WorkOrder, compare

T = pd.Timestamp
DAY = pd.Timedelta(days=1)
DAILY = pd.date_range("2024-01-01", "2024-12-31")
MINUTES = pd.date_range("2024-03-01", "2024-03-31", freq="10min")


def service(time, width="0s"):
    time, width = T(time), pd.Timedelta(width)
    return Event(0, time, time - width, time + width, "step", True, 0.001, ())


def order(start, end=None):
    return WorkOrder(T(start), end and T(end))


def statuses(events, orders, times=DAILY, **options):
    return [entry.status for entry in compare(events, orders, times, **options).entries]


def test_every_outcome():
    events = [service("2024-02-02"), service("2024-04-07"), service("2024-09-01")]
    orders = map(order, ["2024-06-01", "2023-12-01", "2024-02-01", "2024-04-01"])
    found = compare(events, orders, DAILY)
    assert [(entry.status, entry.offset) for entry in found.entries] == [
        ("outside the data", None),
        ("confirmed", DAY),
        ("dated differently", 6 * DAY),
        ("no visible effect", None),
        ("unrecorded", None),
    ]
    assert found.counts() == dict.fromkeys(found.counts(), 1) | {"change nearby": 0}
    assert found.having("unrecorded")[0].event is events[2]
    assert found.to_frame()["offset_days"].dropna().tolist() == [1, 6]
    entry = json.loads(json.dumps(found.to_dict(), allow_nan=False))["entries"][2]
    assert (entry["logged"], entry["detected"]) == ("2024-04-01T00:00:00", "2024-04-07T00:00:00")


@pytest.mark.parametrize(
    ("logged", "times", "width", "status"),
    [
        (["2024-03-10"], MINUTES, "0s", "confirmed"),
        (["2024-03-10 14:30"], MINUTES, "0s", "confirmed"),
        (["2024-03-10 09:00"], MINUTES, "0s", "dated differently"),
        (["2024-03-10 09:00"], MINUTES, "6h", "confirmed"),
        (["2024-03-09"], MINUTES, "0s", "dated differently"),
        (["2024-03-05", "2024-03-10"], MINUTES, "0s", "confirmed"),
        (["2024-03-11"], DAILY, "0s", "confirmed"),
        (["2024-03-15"], DAILY, "0s", "dated differently"),
        (["2024-03-15"], DAILY[::7], "0s", "confirmed"),
    ],
)
def test_the_tolerance_follows_the_sampling_and_the_interval(logged, times, width, status):
    assert statuses([service("2024-03-10 15:00", width)], [order(*logged)], times) == [status]


def test_the_tolerances_can_be_set():
    events, orders = [service("2024-03-10")], [order("2024-03-15")]
    assert statuses(events, orders, tolerance=5 * DAY) == ["confirmed"]
    assert statuses(events, orders, search=2 * DAY) == ["unrecorded", "no visible effect"]


def test_work_during_a_shutdown_is_confirmed_by_the_first_reading_after_it():
    times = DAILY[DAILY.month != 6]
    assert statuses([service("2024-07-01")], [order("2024-06-05")], times) == ["confirmed"]


def test_the_offset_is_measured_from_the_nearer_end_of_a_span():
    logged = [order("2024-03-10", "2024-03-14")]
    times = ["2024-03-05", "2024-03-12", "2024-03-20"]
    offsets = [compare([service(time)], logged, DAILY).entries[0].offset for time in times]
    assert offsets == [-5 * DAY, 0 * DAY, 6 * DAY]


def test_one_event_confirms_only_the_nearer_of_two_orders():
    found = compare([service("2024-03-10")], [order("2024-03-09"), order("2024-03-10")], DAILY)
    assert [entry.order.start.day for entry in found.having("confirmed")] == [10]
    assert len(found.having("no visible effect")) == 1


def test_a_log_that_always_lags_is_matched_throughout():
    events = [service("2024-03-01"), service("2024-03-15")]
    orders = [order("2024-03-10"), order("2024-03-24")]
    assert [entry.offset for entry in compare(events, orders, DAILY).entries] == [-9 * DAY] * 2


def test_other_events_never_confirm_or_move_an_order_or_count_as_unrecorded():
    slope = replace(service("2024-03-10"), kind="slope", maintenance=False)
    assert statuses([slope], [order("2024-03-10")]) == ["change nearby"]
    assert statuses([slope], [order("2024-03-16")]) == ["no visible effect"]


def test_a_passing_change_does_not_take_the_order_of_a_service_nearby():
    spell = replace(service("2024-03-10"), kind="excursion", maintenance=False)
    assert statuses([spell, service("2024-03-15")], [order("2024-03-10")]) == ["dated differently"]


@pytest.mark.parametrize(
    ("data_zone", "logged"),
    [
        ("America/New_York", "2024-03-10 15:00"),
        ("America/New_York", "2024-03-10 19:00Z"),
        (None, "2024-03-10 15:00+01:00"),
    ],
)
def test_naive_and_aware_times_meet(data_zone, logged):
    times = MINUTES.tz_localize("UTC").tz_convert(data_zone)
    found = compare([service(T("2024-03-10 15:00", tz=data_zone))], [order(logged)], times)
    assert [(entry.status, entry.offset) for entry in found.entries] == [("confirmed", 0 * DAY)]
    assert found.to_frame()["logged"].equals(found.to_frame()["detected"])


@given(st.sets(st.integers(0, 90), max_size=8), st.lists(st.integers(-9, 99), max_size=8))
def test_every_order_and_every_service_appears_exactly_once(event_days, order_days):
    events = [service(DAILY[day]) for day in sorted(event_days)]
    orders = [order(DAILY[0] + day * DAY) for day in order_days]
    found = compare(events, orders, DAILY)
    assert [entry.event for entry in found.entries if entry.event] == events
    logged = sorted(entry.order.start for entry in found.entries if entry.order)
    assert logged == sorted(order.start for order in orders)
    assert len(found.to_frame()) == len(found.entries)


def test_readings_without_times():
    with pytest.raises(InputError, match="--time-column"):
        compare([], [order("2024-03-10")], pd.RangeIndex(9))


def test_an_order_takes_dates_in_any_form():
    assert WorkOrder("2024-03-10", "2024-03-11") == order("2024-03-10", "2024-03-11")
    with pytest.raises(InputError, match="before it starts"):
        order("2024-03-10", "2024-03-01")


@pytest.mark.parametrize(
    ("named", "concerned"), [("", True), ("p 101", True), ("P-102; P-101", True), ("P-10", False)]
)
def test_which_machine_an_order_concerns(named, concerned):
    assert WorkOrder(DAILY[0], machine=named).concerns("P-101") is concerned


@pytest.mark.parametrize("start", [None, 20240131, "soon"])
def test_an_order_without_a_date_is_refused(start):
    with pytest.raises(InputError, match="needs a date"):
        WorkOrder(start)


@pytest.mark.parametrize("setting", ["tolerance", "search"])
@pytest.mark.parametrize("bad", [3, "3d", -DAY])
def test_a_distance_that_is_no_time_is_refused(setting, bad):
    with pytest.raises(InputError, match=f"{setting} must be a time"):
        compare([], [], DAILY, **{setting: bad})


def test_a_bare_date_is_not_an_order():
    with pytest.raises(InputError, match="read_log"):
        compare([], ["2024-05-01"], DAILY)
