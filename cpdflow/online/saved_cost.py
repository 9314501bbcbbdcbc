"""A cost in a chart's saved state: its class's name and its constructor's arguments."""

import dataclasses
import json
from typing import Any

from cpdflow.core import costs
from cpdflow.errors import InputError
from cpdflow.online.chart import saved_name


def save_cost(cost: Any) -> dict[str, Any]:
    """The cost as plain JSON values."""
    is_dataclass = dataclasses.is_dataclass(cost)
    names = [field.name for field in dataclasses.fields(cost)] if is_dataclass else vars(cost)
    try:
        settings = json.loads(json.dumps({name: getattr(cost, name) for name in names}))
        type(cost)(**settings)
    except TypeError as error:
        raise InputError(
            f"The cost {type(cost).__name__} cannot be saved ({error}). Keep each of its "
            "constructor's arguments under its own name, as a JSON value, and nothing else."
        ) from error
    return {"name": saved_name(type(cost)), "settings": settings}


def load_cost(saved: dict[str, Any]) -> costs.Cost:
    """The cost that `save_cost` was given."""
    classes = [costs.Cost]
    for known in classes:
        classes += known.__subclasses__()
    for known in reversed(classes):
        if saved_name(known) == saved["name"]:
            return known(**saved["settings"])
    raise InputError(
        f"The state is of a chart on the cost {saved['name']!r}, which is not defined here. "
        "Import the module that defines the cost, or upgrade cpdflow."
    )
