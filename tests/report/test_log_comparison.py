from dataclasses import replace

from cpdflow.report import log_comparison
from cpdflow.report.history import History
from tests.report.machines import logged, stored, worn


def test_a_work_order_dated_differently_says_by_how_much_and_which_way():
    history = History(logged(worn(), "2024-04-02", "2024-09-13"))
    rows = [log_comparison.log_row(history, entry) for entry in history.log]
    assert [(row.number, row.logged, row.remark) for row in rows] == [
        (1, "2 Apr 2024", "8 days later than the log says."),
        (2, "13 Sep 2024", "6 days earlier than the log says."),
    ]


def test_alarms_say_how_long_detection_took_and_which_led_to_nothing():
    history = History(stored())
    assert log_comparison.alarm_summary(log_comparison.alarm_rows(history), history.clock) == (
        "Of 3 alarms, 1 led to a dated event, 1 led to nothing "
        "and 1 is still open. Detection took 3 days."
    )


def test_only_an_events_first_alarm_counts_as_its_detection():
    machine = stored()
    again = replace(machine.alarms[1], event_id="e1")
    history = History(replace(machine, alarms=[again, machine.alarms[0]]))
    assert log_comparison.alarm_summary(log_comparison.alarm_rows(history), history.clock) == (
        "Of 2 alarms, all led to a dated event. Detection took 3 days."
    )


def test_an_alarm_whose_event_was_withdrawn_led_to_nothing():
    machine = stored()
    machine = replace(machine, alarms=[replace(machine.alarms[0], event_id="e4")])
    assert log_comparison.alarm_rows(History(machine))[0].outcome.text == "led to nothing"
