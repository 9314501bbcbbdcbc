from dataclasses import replace

import pytest

from cpdflow import InputError, report
from cpdflow.events import SensorChange
from cpdflow.report import planning
from cpdflow.report.history import History
from cpdflow.report.overview import Overview
from tests.maintenance.sawtooth import sawtooth
from tests.report.machines import logged, other_event, worn

EARLIER = [50, 100, 140, 80, 120]


def pump(name, seen, first=50, **options):
    paces = [10 / length for length in [first, *EARLIER[1:], 100]]
    result = sawtooth([first, *EARLIER[1:], 200], seen, pace=paces, **options)
    return replace(History.of(result).machine, name=name)


def test_the_fleet_opens_with_what_is_due_first():
    overview = Overview()
    for machine in (worn("a"), pump("b", 30, 80), pump("c", 95, 50), pump("d", 110, 20)):
        overview.add(History(machine), "page")
    assert [(heading, item.name) for _, heading, (item,) in overview.attention()] == [
        ("Overdue for a service", "d"),
        ("Due soon", "c"),
    ]
    ((_, rows),) = overview.timelines()
    assert ([row.name for row in rows], rows[-1].due) == (["d", "c", "b", "a"], "")


def test_the_page_says_what_is_due_and_which_interval_costs_least(tmp_path):
    machine = pump("P1", 110, service_cost=1000, running_cost=80)
    page = report.write_report(machine, tmp_path / "page.html").read_text()
    assert "flow is 110% worn and overdue" in page
    assert "Servicing flow every 52 days costs least" in page


def test_an_order_that_did_nothing_is_a_concern_until_a_service_follows():
    assert (
        planning.concerns(History(logged(worn(), "2024-04-10", "2024-06-01", "2024-09-07"))) == []
    )
    (found,) = planning.concerns(History(logged(worn(), "2024-04-10", "2024-09-07", "2024-12-01")))
    assert found.text == "The work order of 1 Dec 2024 had no visible effect."


def test_a_service_that_undid_little_is_a_concern():
    (found,) = planning.concerns(History.of(sawtooth([100] * 4, 20, fresh=[100, 100, 100, 93])))
    assert (found.kind, "undid only 29% of the wear" in found.text) == ("did not work", True)


def test_a_fault_is_a_concern_unless_it_is_dismissed():
    machine = replace(worn(), settings={"healthy": {"pressure": "low"}})
    fault = other_event(machine, 300, "step")
    fault = replace(fault, event=replace(fault.event, sensors=(SensorChange("pressure", 2, 3, 9),)))
    (found,) = planning.concerns(History(replace(machine, events=[*machine.events, fault])))
    assert (found.kind, found.number) == ("not repaired", 3)
    fault = replace(fault, verdict=report.VerdictView(decision="dismissed"))
    assert planning.concerns(History(replace(machine, events=[*machine.events, fault]))) == []


def test_a_result_is_short_in_a_notebook_and_plots_chosen_sensors():
    assert repr(sawtooth(EARLIER, 10)) == (
        "<Detection: 4 services and 0 other changes in 380 readings of 1 sensor>"
    )
    headings = report.plot(worn(), "pressure").layout.annotations
    assert [each.text for each in headings] == ["<b>pressure</b>"]
    with pytest.raises(InputError, match="No sensor is named 'flwo'"):
        sawtooth(EARLIER, 10).plot(sensors=["flwo"])
