"""What `--help` shows beside each command's flags: examples, and no Python types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_EXAMPLES = {
    "sample": ["exports"],
    "detect": [
        "pump.csv",
        "pump.csv --log work_orders.csv --report pump.html",
        "fan.csv --covariates drive,air --format json",
    ],
    "inspect": ["pump.csv", "work_orders.csv --machine pump"],
    "tune": ["pump.csv fan.csv --log work_orders.csv"],
    "init": ["plant --data exports"],
    "run": ["--config plant", "--machine pump --since 2025-03-01"],
    "events": ["--machine pump", "--format csv"],
    "due": ["--config plant"],
    "report": ["--out report"],
    "serve": ["exports"],
    "watch": [
        "pump.csv --no-follow",
        "'mqtt://localhost/plant/#' --state plant.db",
        "kafka://localhost:9092/readings --out alarms.jsonl",
    ],
    "confirm": ["97c4 --work 'Tubes flushed'", "9a3c 77d0 --no-service"],
    "dismiss": ["801f --note 'Sensor swapped'"],
    "redate": ["60b4 2025-05-20T14:00"],
    "add": ["pump 2025-09-15 --work 'Strainer cleaned'"],
    "rename": ["P1 'Pump 1'"],
    "compile": [""],
}
# For the options that name no placeholder of their own.
_PLACEHOLDERS = {
    "config": "PATH",
    "data": "DIR",
    "host": "HOST",
    "note": "TEXT",
    "port": "N",
    "url": "URL",
    "work": "TEXT",
}


def epilog(*examples: str) -> str:
    """Typer joins the lines of a paragraph, so each example is one."""
    return "\n\n".join(["Examples:", *(f"cpdflow {each}".strip() for each in examples)])


def examples_of(command: str) -> str:
    return epilog(*(f"{command} {arguments}" for arguments in _EXAMPLES[command]))


def _in_words(parameters: list[Any]) -> list[Any]:
    for each in parameters:
        if each.param_type_name == "argument":
            each.display_type_rich = lambda ctx: None
        elif each.metavar is None:
            each.metavar = "" if each.is_flag else _PLACEHOLDERS.get(each.name)
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_words(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_words(super().get_params(ctx))
