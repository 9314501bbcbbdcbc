import pytest

from tests.stream.readings import Core, minute, one_by_one, records

WILD = ["2099-01-01T00:00:00Z", 2_500_000_000_000, minute(60 * 24), minute(400)]


@pytest.mark.parametrize("form", [list, one_by_one])
@pytest.mark.parametrize("at", [0, 1, 2, 3, 150, 201])
@pytest.mark.parametrize("time", WILD)
def test_one_wild_time_is_rejected_and_changes_no_alarm(form, at, time):
    sound = records()
    wild = form([sound[at] | {"time": time, "flow": 1e6}])
    core = Core().take(form(sound[:at]) + wild + form(sound[at:]))
    assert core.alarms == Core().take(sound).alarms != []
    assert ["far ahead" in reject.reason for reject in core.rejects] == [True] * len(wild)


def test_a_clock_that_is_years_ahead_for_a_long_while_does_not_silence_the_machine():
    sound = records()
    wild = [record | {"time": record["time"].replace("2025", "2525")} for record in sound[:50]]
    core = Core().take(sound[:150] + wild + sound[150:])
    assert (len(core.alarms), len(core.rejects)) == (1, 50)


def test_wild_times_do_not_vouch_for_each_other_in_a_replay():
    messages = records()
    for number, at in enumerate([20, 40, 60, 80]):
        messages.insert(at, messages[at] | {"time": minute(5000 + number)})
    core = Core().take(messages[:150]).take(messages)
    assert [alarm["began"] for alarm in core.alarms] == [minute(200)]


@pytest.mark.parametrize(
    "later",
    [lambda at: at + 50_000, lambda at: 199 + (at - 199) * 60],
    ids=["a long stop", "slower sampling"],
)
def test_a_clock_that_really_moves_on_loses_no_reading(later):
    messages = records()
    for at in range(200, 300):
        messages[at]["time"] = minute(later(at))
    core = Core().take(messages)
    assert ([alarm["began"] for alarm in core.alarms], core.rejects) == ([minute(later(200))], [])


def leaping(start, count):
    """The clock is 30 days ahead for some readings, and is then put right."""
    messages = records()
    for at in range(start, start + count):
        messages[at]["time"] = minute(at + 30 * 1440)
    return messages


@pytest.mark.parametrize("form", [list, one_by_one])
@pytest.mark.parametrize("count", [3, 4, 40])
def test_a_clock_that_leaps_ahead_and_is_put_right_loses_no_reading(form, count, caplog):
    core = Core().take(form(leaping(120, count)))
    assert core.alarms == Core().take(records()).alarms != []
    assert (core.counts.replays, core.rejects) == (0, [])
    assert "had leapt ahead" in caplog.text


@pytest.mark.parametrize("cut", [121, 123, 124, 125, 126, 127, 128, 180])
@pytest.mark.parametrize("back", [0, 1, 100])
def test_a_replay_across_such_a_leap_charts_nothing_twice(cut, back):
    messages = leaping(120, 4)
    first = Core().take(messages[:cut])
    first.watcher.save(idle=0)
    second = Core(first.shelf).take(messages[cut - back :])
    assert first.alarms + second.alarms == Core().take(records()).alarms


def test_a_late_reading_is_a_replay():
    messages = records(20)
    core = Core().take([*messages, messages[5] | {"time": minute(5.5)}])
    assert (core.counts.replays, core.rejects) == (1, [])


@pytest.mark.parametrize("offset", [-90, 90])
def test_sensors_on_clocks_that_disagree_are_both_charted(offset):
    messages = one_by_one(records())
    for at, message in enumerate(messages[1::2]):
        message["time"] = minute(at + offset)
    core = Core().take(messages)
    assert (core.counts.replays, core.rejects) == (0, [])
    assert [alarm["sensors"] for alarm in core.alarms] == [["flow"]]
