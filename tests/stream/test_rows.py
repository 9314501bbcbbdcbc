import pytest

from cpdflow.stream.records import Reading
from cpdflow.stream.rows import Rows
from tests.stream.readings import Core, one_by_one, records


def rows_of(text, clock="zoned"):
    """ "a0 b0" is sensors a and b at time 0. Each sensor reports about every 10."""
    rows = Rows()
    readings = [Reading(int(word[1:]), clock, {word[0]: 1.0}) for word in text.split()]
    closed = [row for reading in readings for row in rows.add(reading, 10)]
    return " ".join(f"{''.join(row.values)}{row.time}" for row in closed)


def test_sensors_that_come_one_by_one_raise_the_alarms_of_whole_rows():
    core = Core().take(one_by_one(records()))
    assert core.alarms == Core().take(records()).alarms != []
    assert core.counts.replays == 0


def test_a_whole_row_does_not_wait_for_the_next():
    assert rows_of("a0 b0 a10 b10 b20 a20") == "ab0 ab10 ba20"


def test_times_that_differ_a_little_share_a_row():
    assert rows_of("a1 b0 a10 b12") == "ab1 ab12"


def test_a_missed_reading_does_not_shift_the_later_rows():
    assert rows_of("a0 b0 b10 a20 b20 a30 b30") == "ab0 b10 ab20 ab30"
    assert rows_of("a0 b0 a10 a20 b20 a30 b30 a40 b40") == "ab0 a10 ab20 ab30 ab40"


def test_a_sensor_that_falls_silent_is_given_up_after_ten_rows():
    alone = [f"a{time}" for time in range(10, 140, 10)]
    assert rows_of(" ".join(["a0 b0", *alone[:11]])) == "ab0"
    assert rows_of(" ".join(["a0 b0", *alone])) == " ".join(["ab0", *alone])


def test_a_slow_sensor_holds_no_row_up_before_it_is_due():
    text = " ".join(f"a{t} b{t}" if t % 50 == 0 else f"a{t}" for t in range(0, 340, 10))
    assert rows_of(text).endswith("a290 ab300 a310 a320 a330")


def both_step():
    """Three sensors, so that the last is two batches late. Two of them step together."""
    rows = records(700, steps=(300, 520))
    heats = records(700, steps=(300, 520), seed=1)
    return [row | {"heat": heat["flow"]} for row, heat in zip(rows, heats, strict=True)]


def apart(order):
    """One message for each reading, sorted by `order` of its row's and its sensor's number."""
    keyed = [
        (order(at, number), {"machine": "P1", "time": row["time"], name: row[name]})
        for at, row in enumerate(both_step())
        for number, name in enumerate(["flow", "pressure", "heat"])
    ]
    return [message for _, message in sorted(keyed, key=lambda item: item[0])]


@pytest.mark.parametrize(
    "order",
    [
        lambda at, sensor: at + 3 * (sensor == 2),
        lambda at, sensor: at + 7 * sensor,
        lambda at, sensor: at + 8 * (sensor == 2 and at > 290),
        lambda at, sensor: (at // 10, sensor),
        lambda at, sensor: (at // 100, sensor),
        lambda at, sensor: (at // 250, sensor),
    ],
    ids=["a lag", "two lags", "a sudden lag", "batches of 10", "of 100", "of 250"],
)
def test_lags_and_batches_raise_the_alarms_of_whole_rows_across_a_restart(order):
    messages, whole = apart(order), Core().take(both_step()).alarms
    first = Core().take(messages[:130])
    first.watcher.save(idle=0)
    assert first.alarms + Core(first.shelf).take(messages[100:]).alarms == whole
    assert len(whole) >= 2


def test_times_of_arrival_never_decide_the_rows():
    assert rows_of("a0 b500 a501 b900", "arrival") == "ab500 ab900"
