"""The records in a JSON document or message, wherever its series are nested.

A series is a list of timed records, of [time, value] pairs or of named values, an object keyed by
time, or lists of equal length. The text around it, its labels, tells it from the other series.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from cpdflow.errors import InputError
from cpdflow.reading import sparkplug
from cpdflow.reading.columns import descriptors
from cpdflow.reading.envelopes import (
    Record,
    check_depth,
    flattened,
    is_senml,
    senml_records,
    time_field,
    unwrapped,
)
from cpdflow.reading.names import is_time_name, mentions_time, vocabulary, words
from cpdflow.reading.quality import mark_named
from cpdflow.reading.values import is_time, kind_of, read_number

_NAMES = ("name", "tag", "tagname", "target", "sensor", "metric", "nodeid", "key", "label", "id")
_CONTAINERS = vocabulary(
    "data values value items records results result rows series readings observations measurements "
    "points datapoints samples history entries feeds list content payload metrics events messages"
)
_NESTED = {dict, list}


class _Series(NamedTuple):
    labels: dict[str, str]
    records: list[Record]


def records_in_message(message: Any, aliases: Callable[[], sparkplug.Aliases]) -> list[Any]:
    """The flat records of one message. `aliases` gives those that Sparkplug B has declared."""
    if sparkplug.is_sparkplug(message):
        message = sparkplug.with_names(message, aliases())
    return records_in(message, is_message=True)


def records_in(document: Any, *, is_message: bool) -> list[Any]:
    """Flat records: in the long form if the document holds several sensors' series.

    The only series of a message is named after its key too, since the next may bring another.

    >>> records_in({"flow": [[1735689600, 31.9]], "heat": [[1735689600, 61]]}, is_message=False)[1]
    {'time': 1735689600, 'sensor': 'heat', 'value': 61}
    """
    if isinstance(document, dict):
        if (document := unwrapped(document)) is None:
            return []
        if _is_flat(document) and not _is_keyed_by_time(document):
            return [document]
    found = list(_series_in(document, {}, {}, 0))
    if not found:
        return _untimed(document, is_message)
    if len(found) == 1 and "*" not in found[0].labels and not (is_message and found[0].labels):
        return found[0].records
    return _merged(found)


def _series_in(node: Any, labels: dict[str, str], context: Record, depth: int) -> Iterator[_Series]:
    """`context` has the time and the machine that the objects around `node` give.

    Among the labels, "/2" is the key at that depth, and "*" says that a list lies on the way.
    """
    check_depth(depth)
    if isinstance(node, list):
        yield from _series_in_list(node, labels, context, depth)
    elif isinstance(node, dict) and (node := unwrapped(node)) is not None:
        own = flattened(node)
        own = {key: value for key, value in own.items() if not isinstance(value, list)}
        if records := _tabular(node):
            labels = labels if _is_keyed_by_time(node) else labels | _labels(own, depth)
            yield _Series(labels, [_within(context, record) for record in records])
            return
        labels, context = labels | _labels(own, depth), context | _context(own)
        nested = [
            series
            for key, child in node.items()
            if isinstance(child, dict | list) and key != "schema"
            for series in _series_in(child, labels | {f"/{depth}": str(key)}, context, depth + 1)
        ]
        yield from nested
        if nested and time_field(own) and (fields := _own_readings(node)):
            yield _Series({}, [context | fields])


def _series_in_list(
    items: list[Any], labels: dict[str, str], context: Record, depth: int
) -> Iterator[_Series]:
    if is_senml(items):
        yield _Series(labels, list(senml_records(items)))
        return
    if records := _pairs(items):
        yield _Series(labels, [_within(context, record) for record in records])
        return
    leaves = []
    for item in items:
        if not isinstance(item, dict):
            if depth == 0 and not isinstance(item, list):
                leaves.append(item)
            elif depth == 0:
                leaves += [flattened(inner) for inner in item if isinstance(inner, dict)]
            continue
        is_flat = _is_flat(item)
        if (
            nested := []
            if is_flat
            else list(_series_in(item, labels | {"*": ""}, context, depth + 1))
        ):
            yield from nested
        elif (record := unwrapped(item)) is not None:
            leaves.append(record if is_flat else flattened(record))
    probes = [leaf for leaf in leaves[:20] + leaves[-20:] if isinstance(leaf, dict)]
    timed = any(map(_time_in, probes))
    named = ("time" in context or depth == 1) and any(map(_is_named_value, probes))
    if (depth == 0 and leaves) or (timed and any(map(_holds_reading, probes))) or named:
        yield _Series(labels, [_within(context, leaf) for leaf in leaves])


def _tabular(node: Record) -> list[Record]:
    """Records from an object that is keyed by time, names its columns, or holds one list each."""
    if _is_keyed_by_time(node):
        return [
            {"time": key, **flattened(value if isinstance(value, dict) else {"value": value})}
            for key, value in node.items()
        ]
    schema, data = node.get("schema"), node.get("data")
    if isinstance(schema, dict) and isinstance(data, dict) and "values" in data:
        node = {"fields": schema.get("fields"), "values": _by_row(data["values"])}
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    rows = next((value for value in lists.values() if isinstance(value[0], list)), None)
    heads = next((lists[key] for key in ("columns", "fields", "header") if key in lists), None)
    if rows and heads:
        names = [str(h.get("name", h.get("text")) if isinstance(h, dict) else h) for h in heads]
        if all(isinstance(row, list) and len(row) == len(names) for row in rows):
            records = [dict(zip(names, row, strict=True)) for row in rows]
            index = lists.get("index", [])
            if len(index) == len(rows) and is_time(index[0]):
                return [
                    {"time": time} | record for time, record in zip(index, records, strict=True)
                ]
            return records
    columns = {key: value for key, value in lists.items() if not isinstance(value[0], dict | list)}
    clock = next((key for key in columns if _is_clock(str(key), columns[key][0])), None)
    if clock is None or len(columns) < 2:
        return []
    if len(set(map(len, columns.values()))) > 1:
        columns = {key: value for key, value in columns.items() if len(value) == len(lists[clock])}
    names = ["time" if key == clock else "value" if key == "values" else key for key in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _pairs(items: list[Any]) -> list[Record]:
    """Rows with no names, whose first or last cell is the time."""
    if not items or not all(isinstance(row, list) and len(row) > 1 for row in items):
        return []
    items = _by_row(items)
    if len(items) > 1 and all(type(name) is str and kind_of(name) == "text" for name in items[0]):
        return [dict(zip(items[0], row, strict=False)) for row in items[1:]]
    if is_time(items[0][0]):
        rows = items
    elif len(items[0]) == 2 and is_time(items[0][1]):
        rows = [row[::-1] for row in items]
    else:
        return []
    names = ["value"] if len(rows[0]) == 2 else [f"column {n + 2}" for n in range(len(rows[0]) - 1)]
    return [dict(zip(["time", *names], row, strict=False)) for row in rows]


def _by_row(lists: Any) -> Any:
    """Lists of equal length, of which only the first holds times, are columns."""
    if not isinstance(lists, list) or len(lists) < 2 or set(map(type, lists)) != {list}:
        return lists
    if len(set(map(len, lists))) > 1 or len(lists[0]) < 2:
        return lists
    if all(map(is_time, lists[0][:5])) and not is_time(lists[1][0]):
        return [list(row) for row in zip(*lists, strict=True)]
    return lists


def _untimed(document: Any, is_message: bool) -> list[Any]:
    """One record, or else the document's only list of records, or its lists as columns."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [{"value": document}]
    record = flattened(document)
    lists = {key: value for key, value in record.items() if isinstance(value, list) and value}
    fields = [key for key, value in document.items() if not isinstance(value, dict | list)]
    by_row = not lists and len(document) > 0 and all(map(_is_keyed_by_row, document.values()))
    if (is_message and not by_row) or any(map(is_time_name, fields)):
        return [record]
    of_records = [value for value in lists.values() if isinstance(value[0], dict)]
    if len(of_records) == 1:
        return [flattened(item) if isinstance(item, dict) else item for item in of_records[0]]
    if by_row:
        rows = dict.fromkeys(row for column in document.values() for row in column)
        return [{name: column.get(row) for name, column in document.items()} for row in rows]
    if not lists and not any(map(_is_keyed_by_row, [document, *document.values()])):
        return [record]
    if lists and not of_records and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    raise InputError(
        "the JSON holds no single list of records, and no series with times. "
        'Give one record per line, such as {"time": "2024-01-31T14:30:00Z", "flow": 31.9}.'
    )


def _merged(found: list[_Series]) -> list[Record]:
    """Series of one value each are sensors. Series with the same sensors are machines."""
    varying = [
        key
        for key in dict.fromkeys(key for series in found for key in series.labels)
        if len({series.labels.get(key) for series in found if series.labels}) > 1
    ]
    places = [key for key in varying if _names_places(key)][:1]
    names = _names(found, [key for key in varying if key not in places], places)
    examples = [next((r for r in series.records if isinstance(r, dict)), {}) for series in found]
    is_long = any(map(_value_field, examples)) and (len(found) > 1 or _is_lone_value(examples[0]))
    are_alike = len({frozenset(example) for example in examples}) < len(found)
    records = []
    for series, name in zip(found, names, strict=True):
        machine = {"machine": series.labels.get(places[0], "")} if places else {}
        unit = next(
            (text for key, text in series.labels.items() if descriptors.names_units(key)), None
        )
        for record in series.records:
            if not isinstance(record, dict):
                records.append(record)
            elif is_long:
                records += _long(machine | record, name or ("value" if any(names) else ""), unit)
            else:
                records.append(
                    (machine or ({"machine": name} if are_alike and name else {})) | record
                )
    return records


def _names(found: list[_Series], varying: list[str], places: list[str]) -> list[str]:
    """What each series is called, with as many more labels as it takes to tell them apart."""
    keys = dict.fromkeys(key for series in found for key in series.labels)
    called = [key for name in _NAMES for key in keys if _last(key) == name]
    called += [key for key in varying if _last(key).endswith("name")]
    steps = [key for key in keys if key[0] == "/" and not _is_container(found[0].labels.get(key))]
    ranked = [key for key in called + steps if key in varying] or called or steps[-1:]
    chosen = ranked[:1]

    def distinct(keys: list[str]) -> int:
        return len({tuple(series.labels.get(key) for key in places + keys) for series in found})

    for key in ranked + varying[:50]:
        if distinct([*chosen, key]) > distinct(chosen):
            chosen.append(key)
    return [" ".join(filter(None, map(series.labels.get, chosen))) for series in found]


def _long(record: Record, series: str, unit: str | None) -> list[Record]:
    """A record as one for each of its readings, without the fields of its envelope."""
    time = _time_in(record)
    kept = {"time": record[time]} if time else {}
    kept |= _context({key: value for key, value in record.items() if key != time})
    kept |= {key: record[key] for key in record if mark_named(key)}
    if marks := [key for key in record if key.lower().endswith("quality.value")]:
        kept["quality"] = record[marks[0]]
    if (value := _value_field(record)) is None or not _is_lone_value(record):
        fields = {key: item for key, item in _numbers(record).items() if key not in (time, *kept)}
        return [
            kept | {"sensor": f"{series} {key}".strip(), "value": fields[key]} for key in fields
        ]
    if (key := _name_field(record)) is not None:
        series = str(record[key])
    if unit := next((record[key] for key in record if descriptors.names_units(key)), unit):
        kept["unit"] = unit
    if descriptors.is_envelope(series):
        return []
    return [kept | ({"sensor": series} if series else {}) | {"value": record[value]}]


def _labels(own: Record, depth: int) -> dict[str, str]:
    return {
        f"{depth}.{key}": str(value)
        for key, value in own.items()
        if (type(value) is int and words(key)[-1:] == ("id",))
        or (isinstance(value, str) and not mentions_time(key) and not is_time(value))
    }


def _context(own: Record) -> Record:
    time = time_field(own)
    machines = (key for key in own if descriptors.surely_names_machines(key.rpartition(".")[2]))
    found = {"time": time, "machine": next(machines, None)}
    return {role: own[key] for role, key in found.items() if key is not None}


def _within(context: Record, record: Any) -> Any:
    """The record, with the time and the machine from around it unless it has its own."""
    if not context or not isinstance(record, dict):
        return record
    own = {*_context(record), *(["time"] if _time_in(record) else [])}
    return {role: value for role, value in context.items() if role not in own} | record


def _own_readings(node: Record) -> Record:
    return {key: value for key, value in _numbers(node).items() if not mentions_time(key)}


def _numbers(record: Record) -> Record:
    return {
        k: v for k, v in record.items() if _is_number(v) and not descriptors.is_envelope(str(k))
    }


def _time_in(record: Record) -> str | None:
    return time_field(record) or next((k for k, v in record.items() if _is_clock(str(k), v)), None)


def _is_clock(name: str, value: Any) -> bool:
    """A date under any name is a time. A large number is one only if its name allows it."""
    is_date = isinstance(value, str) and not value.isdecimal()
    named = mentions_time(name.removesuffix("s")) or name in ("ts", "x", "dt", "index")
    return is_time_name(name) or ((is_date or named) and is_time(value))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) or (isinstance(value, str) and bool(read_number(value)))


def _holds_reading(record: Record) -> bool:
    return len(record) > 1 and (bool(_value_field(record)) or bool(_own_readings(record)))


def _value_field(record: Record) -> str | None:
    return next((key for key in record if descriptors.names_values(str(key))), None)


def _is_lone_value(record: Record) -> bool:
    """Whether the record is one reading. Whatever comes with a named value is about that value."""
    others = [key for key in _own_readings(record) if not mark_named(key)]
    return len(others) <= 1 or _name_field(record) is not None


def _name_field(record: Record) -> str | None:
    return next(
        (key for key in record if descriptors.names_tags(key) and _is_name(record[key])), None
    )


def _is_name(value: Any) -> bool:
    return type(value) in (str, int)


def _is_named_value(record: Record) -> bool:
    value = _value_field(record)
    is_reading = value is not None and (record[value] is None or _is_number(record[value]))
    return is_reading and _name_field(record) is not None


def _is_flat(record: Record) -> bool:
    return _NESTED.isdisjoint(map(type, record.values()))


def _is_keyed_by_time(node: Record) -> bool:
    return str(next(iter(node), ""))[:1].isdigit() and all(map(is_time, node))


def _is_keyed_by_row(node: Any) -> bool:
    return isinstance(node, dict) and len(node) > 1 and all(str(key).isdecimal() for key in node)


def _is_container(key: str | None) -> bool:
    return key is None or not _CONTAINERS.isdisjoint(words(key)[-1:])


def _names_places(key: str) -> bool:
    name = key.rpartition(".")[2]
    return not descriptors.names_units(key) and (
        descriptors.may_name_machines(name) or name == "instance"
    )


def _last(key: str) -> str:
    return "".join(words(str(key).rpartition(".")[2]))
