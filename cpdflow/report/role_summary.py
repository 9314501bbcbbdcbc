"""What was taken as wear, as load and as a record, in words."""

from collections import Counter

from cpdflow.condition.survey import Component, Survey
from cpdflow.grammar import counted
from cpdflow.report import words

_NAMES_TOLD = 3
_MEANINGS = {
    "wear": "Show wear",
    "operating": "Load and conditions",
    "sensor": "Other sensors",
    "record": "Records",
    "set point": "Set points",
    "flag": "Flags",
    "counter": "Counters",
    "calendar": "Calendar",
    "copy": "Copies",
    "constant": "Constant",
    "excluded": "Left out",
}


def taken_as(survey: Survey) -> list[tuple[str, str]]:
    """Each of wear, load and record that the machine has, and the columns that were taken for it.

    >>> taken_as(Survey({"speed": "operating", "cip": "record"}))
    [('wear', 'no column'), ('load and conditions', 'speed'), ('a record, not searched', 'cip')]
    """
    if not survey.roles:
        return []
    wear = [_sensors_of(each) for each in survey.components[: 2 * _NAMES_TOLD]]
    if others := len(survey.components) - len(wear):
        wear.append(f"in {counted(others, 'more part')}")
    found = {
        "wear": "; separately ".join(wear) or "no column",
        "load and conditions": words.listing(_loads(survey), _NAMES_TOLD),
        "a record, not searched": words.listing(_having(survey, "record"), _NAMES_TOLD),
    }
    return [(role, names) for role, names in found.items() if names]


def columns_by_role(survey: Survey) -> dict[str, list[str]]:
    """Every column, under a heading for its role."""
    return {text: names for role, text in _MEANINGS.items() if (names := _having(survey, role))}


def _having(survey: Survey, role: str) -> list[str]:
    return [name for name, each in survey.roles.items() if each == role]


def _sensors_of(component: Component) -> str:
    if len(component.sensors) <= _NAMES_TOLD + 1:
        return words.listing(component.sensors)
    return f"{component.name} and {len(component.sensors) - 1:,} sensors that move with it"


def _loads(survey: Survey) -> list[str]:
    """Those that explain the clearest indicators come first, then those that explain the most."""
    clearest = {each.name for each in survey.components}
    uses: Counter[str] = Counter()
    for sensor, columns in survey.explained_by.items():
        weight = len(survey.roles) if sensor in clearest else 1
        uses.update(dict.fromkeys(columns, weight))
    return sorted(_having(survey, "operating"), key=lambda name: -uses[name])
