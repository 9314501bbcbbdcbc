from dataclasses import replace

import pandas as pd
import pytest

from cpdflow.report import VerdictView, story
from cpdflow.report.history import History
from tests.report.machines import logged, other_event, stored, surveyed, worn


def with_verdict(machine, position, **verdict):
    events = list(machine.events)
    events[position] = replace(events[position], verdict=VerdictView(**verdict))
    return History(replace(machine, events=events))


def test_the_summary_counts_services_and_the_log():
    history = History(stored())
    assert story.headline(history) == "The sensors show 2 likely services and 1 other change."
    assert story.summary(history) == [
        "The latest service was on 7 Sep 2024, 149 days before the last reading.",
        "The log has 3 work orders: 1 is matched by the sensors, 1 had no visible effect "
        "and 1 is outside the period of the readings.",
        "1 likely service is not in the log.",
    ]


@pytest.mark.parametrize(
    ("kind", "title", "movement"),
    [
        ("step", "Sudden change", "rose from 2.50 to 2.75 (+10%)"),
        ("excursion", "Temporary change", "rose from 2.50 to 2.75 (+10%)"),
        ("slope", "Change of drift", "drifted by +0.30 per month before, and by +0.60 after"),
        ("spread", "Change of scatter", "became less steady: its scatter went from ±2.50 to ±2.75"),
    ],
)
def test_each_kind_of_event_is_told_in_its_own_terms(kind, title, movement):
    account = story.account(History(worn()), other_event(worn(), 50, kind))
    assert (account.title, account.changes) == (title, [("pressure", movement)])
    assert ("Back to normal on 26 Feb 2024" in account.dating) == (kind == "excursion")


@pytest.mark.parametrize(("healthy", "word"), [("high", "better"), ("low", "worse")])
def test_a_healthy_direction_says_whether_it_got_better(healthy, word):
    machine = replace(worn(), settings={"healthy": {"flow": healthy}})
    _, movement = story.account(History(machine), machine.events[0]).changes[0]
    assert movement == f"rose from 40.0 to 50.0 m³/h (+25%, {word})"


def test_a_handful_of_readings_gives_no_false_comfort():
    machine = replace(worn(), readings=worn().readings[:5], events=[])
    assert story.summary(History(machine)) == [
        "With so few readings, a change can easily go unseen."
    ]


def test_a_persons_date_leads_and_the_sensors_date_stays_in_view():
    history = with_verdict(worn(), 1, decision="redated", time=pd.Timestamp("2024-09-01"), by="p")
    assert "1 Sep 2024" in story.summary(history)[0]
    account = story.account(history, history.events[2], 2)
    assert "The sensors put it on 7 Sep 2024." in account.dating
    assert account.verdict == "Re-dated by p."


def test_a_dismissed_service_is_neither_counted_nor_missing_from_the_log():
    history = with_verdict(logged(worn(), "2024-04-10"), 1, decision="dismissed")
    assert story.headline(history) == "The sensors show 1 likely service."
    assert "not in the log" not in " ".join(story.summary(history))


def test_a_confirmed_event_stands_even_if_later_readings_withdraw_it():
    machine = worn()
    machine = replace(
        machine, events=[replace(view, status="withdrawn") for view in machine.events]
    )
    assert len(with_verdict(machine, 0, decision="confirmed").services) == 1


def test_a_service_is_told_by_its_indicators_net_of_load():
    history = History(surveyed())
    account = story.account(history, history.events[1], 1)
    assert account.changes == [
        ("flow", "at the same speed rose from 40.0 to 50.0 m³/h (+25%, better)")
    ]
    assert account.other_sensors == 1
    assert story.summary(history)[1].startswith("2 services restored filter, the latest on 26 Dec")


@pytest.mark.parametrize(
    ("probability", "told"),
    [
        (0.999, "very clear (>99%)"),
        (0.948, "very clear (95%)"),
        (0.85, "clear (85%)"),
        (0.5, "likely (50%)"),
        (0.499, "possible (49%)"),
        (0.001, "weak (<1%)"),
    ],
)
def test_the_evidence_follows_the_probability_of_a_service(probability, told):
    view = worn().events[0]
    event = replace(view.event, service_probability=probability, maintenance=probability >= 0.5)
    assert story.account(History(worn()), replace(view, event=event)).dating.endswith(f"{told}.")


def test_an_order_with_only_a_change_nearby_is_counted_and_not_confirmed():
    machine = replace(worn(), events=[other_event(worn(), 50, "slope")])
    history = History(logged(machine, "2024-02-20"))
    assert "it had only a lesser change nearby" in story.log_summary(history)[0]
    assert [tag.text for tag in story.tags(history, history.events[1], 1)] == ["near a work order"]


def test_a_redated_event_shows_no_range_of_the_old_date():
    machine = worn()
    day = machine.readings.index[120]
    moved = replace(machine.events[0], verdict=VerdictView(decision="redated", time=day))
    told = story.account(History(replace(machine, events=[moved])), moved)
    assert ("range" in told.dating, "The sensors put it on 10 Apr" in told.dating) == (False, True)
    assert moved.interval == (day, day)
