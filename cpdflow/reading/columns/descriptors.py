"""Columns that are not readings: the machine, the tag and quality of the long form, counters."""

import re

import numpy as np

from cpdflow.reading.names import find_column, is_time_name, is_unit, vocabulary, words
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Cells, Table, cell_text, encode, sample
from cpdflow.reading.values import kind_of

_LABELS = vocabulary("id name no nr num number code key")
_MACHINES = vocabulary("machine asset equipment device maschine anlage equipo maquina")
# These also name states and settings, so their cells must look like names too.
_MAYBE_MACHINES = vocabulary(
    "unit pump turbine engine motor compressor train line site station plant well meter vehicle "
    "host node location inverter chiller boiler fan skid"
)
STATES = vocabulary(
    "on off true false yes no open closed run running stop stopped idle standby auto manual fault "
    "ok alarm trip tripped"
)
# Each of these keeps hours of its own, as a machine does.
_ROTAS = vocabulary("shift crew team operator inspector round schicht turno equipe ploeg")
_TAGS = vocabulary(
    "tag tagname sensor variable parameter metric signal channel point field measurement measure "
    "item entity series characteristic attribute quantity datapoint var messstelle statistic"
)
_VALUES = vocabulary("value val reading result wert messwert valeur valor valore waarde")
_NAMES_OF_VALUES = vocabulary("name key nodeid")
_VALUE_QUALIFIERS = vocabulary("numeric measured measure raw float double data var tag body")
_STATISTICS = vocabulary(
    "min max mean avg average median sum count std stddev sd first last state minimum maximum"
)
_UNITS = vocabulary(
    "unit units uom engunits engineeringunits unitofmeasure einheit unitcode unitsabbreviation"
)
_SERIALS = vocabulary("id serial sn uid oid uuid guid")
_SURE_COUNTERS = vocabulary(
    "record index indexlevel row ms msec millitm milliseconds seq bdseq seqno seqnum "
    "sequencenumber sourcepicoseconds serverpicoseconds qos fcnt"
)
_ENVELOPE = vocabulary("sequence alias datatype version schemaversion messagecount msgcount")
_SPARKPLUG_CONTROLS = ("Node Control/", "Device Control/", "Properties/")
_COUNTERS = vocabulary(
    "record rec recno index idx row rownum rowid seq sequence sample scan line no nr n num number "
    "count counter column unnamed entry point step obs i"
)


def machine_column(table: Table, options: ReadOptions) -> str | None:
    """The column that names each row's machine, going by its name."""
    if options.machine_column is not None:
        return find_column(options.machine_column, table.columns, table.name, "machine_column")
    table = table.without([options.sensor_column, options.value_column])
    found = [name for name, cells in table.columns.items() if _names_machines(name, cells)]
    found.sort(key=lambda name: not surely_names_machines(name))
    several = [name for name in found if len(set(encode(table.columns[name])[1]) - {""}) > 1]
    return next(iter(several or found), None)


def surely_names_machines(name: str) -> bool:
    """Whether a column's name leaves no doubt that it holds machines."""
    return _subject(name) in _MACHINES


def could_name_machines(name: str) -> bool:
    """Whether a column's name fits a list of machines or of sensors."""
    return may_name_machines(name) or _subject(name) in _TAGS or words(name)[-1:] == ("id",)


def may_name_machines(name: str) -> bool:
    """Whether a column's name fits a list of machines, though perhaps also a state."""
    return _subject(name) in _MACHINES | _MAYBE_MACHINES


def names_tags(name: str) -> bool:
    """Whether a field beside a value is named like that value's sensor."""
    return _subject(name) in _TAGS or "".join(words(name)) in _NAMES_OF_VALUES


def names_units(name: str) -> bool:
    """Whether a column or a field is named like the unit of a value."""
    return "".join(words(name.rpartition(".")[2])) in _UNITS


def is_envelope(name: str) -> bool:
    """Whether a field of a message is about the message or the gateway, going by its name alone."""
    last = name.rpartition(".")[2]
    found = words(last)
    return (
        "".join(found) in _SURE_COUNTERS | _ENVELOPE
        or "serial" in found
        or not _SERIALS.isdisjoint(found[-1:])
        or name.startswith(_SPARKPLUG_CONTROLS)
    )


def names_a_rota(name: str) -> bool:
    """Whether a column's name says that it holds who was on duty."""
    return not _ROTAS.isdisjoint(words(name))


def _subject(name: str) -> str:
    """What a column names: "asset" for "Asset ID", and "turbine" for "wind turbine name"."""
    found = [word for word in words(name) if word not in _LABELS]
    if len(found) == 2 and found[0] in _MACHINES and found[1] == "tag":
        return found[0]
    if not found or (len(found) > 1 and words(name)[-1] not in ("id", "name")):
        return ""
    stem = re.sub(r"(?:id|name|num)$", "", found[-1])
    return stem if stem in _MACHINES | _MAYBE_MACHINES | _TAGS else found[-1]


def _names_machines(name: str, cells: Cells) -> bool:
    subject = _subject(name)
    if subject not in _MACHINES | _MAYBE_MACHINES:
        return False
    texts = texts_in(cells)
    if not texts or are_measurements(texts):
        return False
    if words(name) != (subject,):
        return not (
            (subject == "line" and are_numbers(texts)) or (subject == "unit" and _are_units(cells))
        )
    if any(letter.isdigit() for letter in name) or texts <= STATES:
        return False
    if subject in _MACHINES:
        return True
    if are_numbers(texts):
        return subject in ("unit", "engine", "turbine") and _are_numbered_blocks(cells)
    return not (subject == "unit" and _are_units(cells))


def _are_numbered_blocks(cells: Cells) -> bool:
    codes, labels = encode(cells)
    in_blocks = bool((np.diff(codes) >= 0).all())
    return in_blocks and "0" not in labels and 1 < len(labels) < len(codes) / 5


def texts_in(cells: Cells) -> set[str]:
    """Some of a column's distinct cells, as lower-case text."""
    texts = {cell_text(cell).lower() for cell in sample(cells, 60)}
    return {text for text in texts if kind_of(text) != "blank"}


def are_numbers(texts: set[str]) -> bool:
    """Whether most of the texts are numbers."""
    return sum(kind_of(text) == "number" for text in texts) > len(texts) / 2


def are_measurements(texts: set[str]) -> bool:
    """Whether the texts are numbers that could not be names, having a fraction or a unit."""
    return are_numbers(texts) and not all(text.isalnum() for text in texts)


def _are_units(cells: Cells) -> bool:
    """Units A, B and C of a plant are not amperes, bytes and degrees."""
    texts = {cell_text(cell) for cell in sample(cells, 60)}
    return any(is_unit(text) and not (len(text) == 1 and text.isalpha()) for text in texts)


def value_column(table: Table, options: ReadOptions) -> str | None:
    """The column of a long table that holds the readings."""
    if options.value_column is not None:
        return find_column(options.value_column, table.columns, table.name, "value_column")
    found = [name for name in table.columns if names_values(name)]
    found = [name for name in found if texts_in(table.columns[name])] or found
    return found[0] if len(found) == 1 else None


def names_values(name: str) -> bool:
    """Whether a column's name says no more than "value"."""
    found = set(words(name)) - _VALUE_QUALIFIERS
    return bool(found) and found <= _VALUES


def names_a_statistic(name: str) -> bool:
    """Whether a column's name says how readings were summed up, and not what was read."""
    found = set(words(name)) - _VALUES
    return bool(found) and found <= _STATISTICS


def tag_column(table: Table, options: ReadOptions) -> str | None:
    """The column of a long table that names each row's sensor, going by its name."""
    if options.sensor_column is not None:
        return find_column(options.sensor_column, table.columns, table.name, "sensor_column")
    has_values = value_column(table, options) is not None
    found = []
    for name, cells in table.columns.items():
        labelled = not _LABELS.isdisjoint(words(name))
        if not (
            _subject(name) in _TAGS or (has_values and "".join(words(name)) in _NAMES_OF_VALUES)
        ):
            continue
        texts = texts_in(cells)
        if not texts or are_measurements(texts) or cells.null_count > len(cells) / 2:
            continue
        if labelled or not are_numbers(texts) or (has_values and len(texts) < len(cells) / 4):
            found.append((len(encode(cells)[1]), name))
    count, name = max(found, key=lambda item: item[0], default=(0, ""))
    return name if count and (has_values or 1 < count <= len(table) / 2) else None


def is_bookkeeping(name: str, values: np.ndarray, *, leading: bool) -> bool:
    """Whether numbers are a row counter, a serial number or the time again.

    `leading` says that the column is the first of several, where counters usually stand.
    """
    found = words(name)
    if is_time_name(name):
        return True
    if leading and found in (("t",), ("x",), ("x", "value")) and len(values) > 2:
        return bool(values[1] > values[0] and np.allclose(np.diff(values), values[1] - values[0]))
    serial = "serial" in found or found == ("s", "n") or not _SERIALS.isdisjoint(found[-1:])
    counter = "".join(found) in _SURE_COUNTERS or (
        set(found) <= _COUNTERS and not name[:1].isdigit()
    )
    if not (serial or counter or leading):
        return False
    values = values[~np.isnan(values)]
    if (values != np.round(values)).any():
        return False
    if serial or name == "#" or "".join(found) in _SURE_COUNTERS:
        return True
    if len(values) < (3 if counter else 20):
        return False
    steps = np.diff(np.unique(values))
    return len(steps) > 0.9 * (len(values) - 1) and bool(np.mean(steps == 1) > 0.9)
