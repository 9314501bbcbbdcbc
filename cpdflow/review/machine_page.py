"""What a machine's page shows, in the report's own words."""

from typing import Any

from cpdflow.fleet import Runner
from cpdflow.report import figure_json, planning, story
from cpdflow.report.history import History
from cpdflow.review.detail import sensor_names
from cpdflow.store import machines

_MOST_EVENTS = 300
# By how finely a machine keeps time: the input for a new date, and the length of its value.
_TIME_INPUTS = {"position": ("number", None), "day": ("date", 10), "minute": ("datetime-local", 16)}


def describe_machine(runner: Runner, name: str) -> dict[str, Any]:
    """The template's context. The latest events come first."""
    machine = runner.view(name)
    with runner.store.database.reading() as connection:
        sensors = sensor_names(connection, machines.load(connection, name))
    history = History(machine)
    standing = list(reversed(history.events.items()))
    set_aside = [view for view in reversed(machine.events) if not view.stands]
    input_type, input_length = _TIME_INPUTS.get(history.clock.grain, ("datetime-local", 19))
    return {
        "machine": machine,
        "clock": history.clock,
        "span": history.span,
        "summary": " ".join([story.headline(history), *story.summary(history)]),
        "outlooks": [(each, planning.sentence(history.clock, each)) for each in history.outlooks],
        "concerns": planning.concerns(history),
        "sensors": sensors,
        "waiting": sum(view.verdict is None for _, view in standing),
        "total": len(standing),
        "accounts": [
            story.account(history, view, number) for number, view in standing[:_MOST_EVENTS]
        ],
        "set_aside": [story.account(history, view) for view in set_aside[:_MOST_EVENTS]],
        "figure": figure_json(machine) if len(machine.readings) else None,
        "input_type": input_type,
        "input_length": input_length,
    }
