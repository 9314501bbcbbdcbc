"""Views of made-up machines whose events are known, so that no test waits for a detection."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpdflow.condition import Component, Survey
from cpdflow.events.event import Event, SensorChange
from cpdflow.maintenance.log import WorkOrder, compare
from cpdflow.report import AlarmView, EventView, MachineView, VerdictView

HOSTILE = "<script>window.ran=1</script><b>x</b><a href='x'>%{y} $a$ &amp; \"</script><!--"


def worn(name="Pump 7", *, index=None, sensors=("flow", "pressure")):
    """400 readings. Flow wears from 50 to 40, and is restored at 100 and half restored at 250."""
    index = pd.date_range("2024-01-01", periods=400) if index is None else index
    age = np.arange(400.0)
    flow = np.select(
        [age < 100, age < 250], [50 - age / 10, 50 - (age - 100) / 15], 45 - (age - 250) / 10
    )
    fitted = pd.DataFrame({sensors[0]: flow, sensors[1]: 7 - flow / 10}, index=index)
    noise = np.random.default_rng(0).normal(size=(400, 2)) * [0.5, 0.1]

    def service(position, after, slope_before, slope_after):
        changes = (
            SensorChange(sensors[0], 40, after, 20, slope_before, slope_after),
            SensorChange(sensors[1], 3, 7 - after / 10, -9, -slope_before / 10, -slope_after / 10),
        )
        time, earliest, latest = index[[position, position - 2, position + 1]].tolist()
        found = Event(position, time, earliest, latest, "step", True, 1e-6, changes)
        return replace(found, service_probability=0.97, component=sensors[0])

    return MachineView(
        name=name,
        readings=fitted + noise,
        fitted=fitted,
        events=[
            EventView(service(100, 50, -0.1, -1 / 15)),
            EventView(service(250, 45, -1 / 15, -0.1)),
        ],
        units={sensors[0]: "m³/h"},
        settings={"method": "pelt", "min_duration": None, "healthy": {sensors[0]: "high"}},
    )


def surveyed(name="Pump 7"):
    """Flow wears net of speed. A filter wears separately, and pressure is no indicator."""
    machine = worn(name)
    times = machine.readings.index
    speed = np.resize(np.repeat([0.8, 1.0], 10), 400)
    fitted = machine.fitted.assign(filter=1 + np.arange(400) % 180 / 100)
    readings = machine.readings.assign(flow=machine.readings.flow * speed, speed=speed)
    change = (SensorChange("filter", 2.8, 1.0, -30, 0.01, 0.01),)
    changed = [
        EventView(Event(row, *[times[row]] * 3, "step", True, 0, change, None, "filter", 0.85))
        for row in (180, 360)
    ]
    survey = Survey(
        {"flow": "wear", "filter": "wear", "pressure": "sensor", "speed": "operating"}
        | {"cip": "record"},
        {"flow": ("speed",)},
        (
            Component("flow", ("flow",), {"flow": "high"}),
            Component("filter", ("filter",), {"filter": "low"}),
        ),
    )
    return replace(
        machine,
        readings=readings.assign(filter=fitted["filter"]),
        fitted=fitted,
        indicators=machine.readings[["flow"]].assign(filter=fitted["filter"]),
        survey=survey,
        events=[*machine.events, *changed],
    )


def other_event(machine, position, kind, **fields):
    times = machine.readings.index.tolist()
    change = SensorChange(machine.readings.columns[1], 2.5, 2.75, 3, 0.01, 0.02)
    end = times[position + 6] if kind == "excursion" else None
    span = times[position - 4], times[position + 4]
    return EventView(
        Event(position, times[position], *span, kind, False, 0.02, (change,), end), **fields
    )


def logged(machine, *days, description="Chemical cleaning"):
    orders = [
        WorkOrder(pd.Timestamp(day), description=description, reference="WO-1") for day in days
    ]
    events = [view.event for view in machine.events]
    return replace(machine, log=compare(events, orders, machine.readings.index))


def stored(name="Pump 7", *, text="Seal replaced", **keywords):
    """A machine with one of everything that a store can hold."""
    machine = worn(name, **keywords)
    times, sensors = machine.readings.index, list(machine.readings.columns)
    verdict = VerdictView(decision="confirmed", by="planner", at=times[300], note=text)
    events = [
        replace(machine.events[0], id="e1", status="final", verdict=verdict),
        other_event(machine, 160, "excursion", id="e2", status="final"),
        replace(machine.events[1], id="e3", status="provisional", new=True),
        other_event(machine, 310, "slope", id="e4", status="withdrawn"),
        other_event(machine, 340, "spread", id="e5", verdict=VerdictView(decision="dismissed")),
    ]
    alarms = [
        AlarmView(time=times[103], began=times[100], sensors=sensors, event_id="e1"),
        AlarmView(time=times[200], began=times[197], sensors=sensors[:1]),
        AlarmView(time=times[395], sensors=sensors[1:], open=True),
    ]
    machine = replace(
        machine, events=events, alarms=alarms, notes=[f"3 readings were left out: {text}."]
    )
    return logged(machine, "2023-06-01", "2024-04-10", "2024-12-20", description=text)
