"""The columns of a maintenance log, under the names that maintenance systems give them.

Names are compared in lower case and without spaces, so "Actual Start" and ACTSTART meet.
"""

import re
from typing import NamedTuple

from cpdflow.errors import InputError
from cpdflow.maintenance.progress import progress_of
from cpdflow.reading.columns.calendar import names_part
from cpdflow.reading.columns.clocks import counts_time, holds_clocks, holds_dates
from cpdflow.reading.columns.descriptors import (
    are_measurements,
    are_numbers,
    names_values,
    texts_in,
)
from cpdflow.reading.names import is_time_name, listing, vocabulary, words
from cpdflow.reading.table import Table, as_text, sample

_START = re.compile(r"start|begin|^from|from$|^von|debut|inicio|gstr|ausvn")
_END = re.compile(
    r"fin|complet|compdate|end(?!ed?by)|stop(?!ped)|^to$|dateto$|until|^bis|bis$|clos|done"
    r"|getri|gltr|resol|restor|return|reset|clear"
)
_ACTUAL = re.compile(r"^act|actual|perform|^ist|gstri|getri|complet|done|servic|work")
_PLANNED = re.compile(r"sched|plan|targ|due|^bas|^bsc|^eck|^est|require|suggest|gstrp|gltrp")
_PAPERWORK = re.compile(r"creat|report|request|enter|raised|opened|issued|submit|notif|erdat")
_UNRELATED = re.compile(
    r"next|last|prev|modif|changed|changedate|updat|export|print|install|warrant|cancel"
)
_EMPTY_UNTIL_DONE = re.compile(r"^act(?:ual)?(?:start|fin|end)|complet(?:ed|ion)(?:date|on)?$")
_LABEL = r"(?:id|no|nr|num|number|code|tag)"
_MACHINE = r"(?:machine|asset|equipment|device|unit|pump|turbine|vehicle|engine|inverter)"
# A code such as P-7 or WTG04.
_MACHINE_CODE = re.compile(r"[^\W\d_]{1,12}[-_ ./#]?\d[\w./-]{0,12}")
_NOT_MACHINES = re.compile(
    r"prio|sever|type|class|categ|code|part|user|by$|tech|crew|team|shift|cent|cost|level|group"
    r"|week|quarter|period|cause|fault|fail|alarm|error|version|item|material|job|task|plan|order"
)
_YES = vocabulary("yes y true 1 x ja j oui si sí ✓ ✔")
_NO = vocabulary("no n false 0 nein non -")
_EFFORT = re.compile(r"cost|price|amount|total|hours|hrs|duration|labou?r|downtime|kosten|dauer")
# For each role, the patterns from the most telling to the least.
_TEXTS = {
    "machine": (
        rf"(?:machine|asset|equipment|equip|device|maschine|anlage|equipo|equipement)s?{_LABEL}?|equnr"
        r"|оборудование|(?:設備|设备|機器|설비)\w{0,2}",
        rf"(?:unit|pump|turbine|train|tag|object|technicalobject){_LABEL}?",
        rf"\w*{_MACHINE}(?:name|title|label|description|desc|id|number)|windturbine|wtg",
    ),
    "place": (
        r"func(?:t|tional)?loc(?:ation)?|tplnr|techn(?:ischer)?platz",
        r"location|line|system|site",
    ),
    "description": (
        r"(?:work|wo|order|workorder|short|job|task)?(?:description|desc|text)|ktext|beschreibung"
        r"|kurztext|descripcion|libelle|описание|\w*(?:内容|描述|내용)",
        r"\w*(?:shorttext|longtext|description|descr|narrative)\w*|message|msg|meldung",
        r"summary(?:ofissue)?|(?:workorder)?title|work(?:done|performed)?|task|action|activity|job"
        r"|event|what|service|maintenance|subject",
        r"(?:completion)?(?:notes?|comments?|remarks?|details?)|problem|reason|(?:work|order)?type",
    ),
    "reference": (
        rf"(?:wo|workorder|order|ticket|auftrag){_LABEL}?|aufnr|reference|ref",
        rf"{_LABEL}|job{_LABEL}|notification",
    ),
    "status": (
        r"(?:wo|workorder|order|job|task|work|current|sys|system|user|usr)?(?:status|state)"
        r"(?:name|code|text|desc|description)?|anwenderstatus|statut|estado|etat|sttxt",
    ),
    "type": (r"\w*(?:type|typ|category|class|kind)|auart|auftragsart|part|component",),
}


class DateColumns(NamedTuple):
    """The columns for the start and the end of the work. Either may be missing."""

    start: str | None
    end: str | None

    @property
    def are_actual(self) -> bool:
        """Whether the names say that the dates are real ones, like "Actual start"."""
        return any(re.search("^act|actual|complet", _squashed(name)) for name in self if name)


def date_columns(table: Table) -> tuple[DateColumns, DateColumns]:
    """When the work was done, and when it was planned or else written up."""
    names = [name for name in table.columns if _could_be_dates(table, name)]
    names = [name for name in names if not _UNRELATED.search(_squashed(name))] or names
    planned = [name for name in names if _PLANNED.search(_squashed(name))]
    paperwork = [name for name in names if _PAPERWORK.search(_squashed(name))]
    actual = [name for name in names if name not in planned + paperwork]
    if not names:
        raise InputError(
            f"{table.name}: no column holds dates; the columns are {listing(table.columns)}. "
            "Give each work order a date like 2024-01-31, in a column named date."
        )
    return _pair(actual), _pair(planned or paperwork)


def _could_be_dates(table: Table, name: str) -> bool:
    """An empty "Actual start" counts, for it shows that no order has been started."""
    cells, squashed = table.columns[name], _squashed(name)
    if not sample(cells):
        return _EMPTY_UNTIL_DONE.search(squashed) is not None
    if holds_dates(cells) or name == "start" or (is_time_name(name) and "time" not in words(name)):
        return not holds_clocks(cells)
    dated = _START.search(squashed) or _END.search(squashed) or "dat" in squashed
    return bool(dated) and counts_time(table, name, named=True)


def _pair(names: list[str]) -> DateColumns:
    """Closing an order is paperwork too, so it ends a span only for want of anything better."""
    names = sorted(names, key=lambda name: not _ACTUAL.search(_squashed(name)))
    starts = [name for name in names if _START.search(_squashed(name))]
    ends = [name for name in names if name not in starts and _END.search(_squashed(name))]
    plain = [name for name in names if name not in starts + ends]
    finished = [name for name in ends if "clos" not in _squashed(name)]
    start = next(iter(starts + plain), None)
    return DateColumns(start, next(iter(finished if start else finished + ends), None))


def text_columns(table: Table) -> dict[str, list[str]]:
    """For each role, such as "machine" or "status", the columns that may hold it, best first."""
    names = [name for name, cells in table.columns.items() if not holds_dates(cells)]
    found = {
        role: [
            name for pattern in patterns for name in names if re.fullmatch(pattern, _squashed(name))
        ]
        for role, patterns in _TEXTS.items()
    }
    found["status"] += [n for n in names if n not in found["status"] and _holds_states(table, n)]
    others = found["machine"] + found["place"] + found["status"]
    found["description"] = [n for n in dict.fromkeys(found["description"]) if n not in others]
    if not found["description"]:
        taken = {name for columns in found.values() for name in columns}
        prose = [n for n in names if any(" " in str(cell) for cell in sample(table.columns[n]))]
        found["description"] = [name for name in prose if name not in taken][:1]
    return found


def _holds_states(table: Table, name: str) -> bool:
    """Under any name, such as "Resolution", a few short words that say "done" or "cancelled"."""
    texts = {str(cell) for cell in sample(table.columns[name], 200)}
    if len(texts) > 12 or any(len(text.split()) > 3 for text in texts):
        return False
    states = [progress_of(text) for text in texts]
    is_settled = "done" in states or "called off" in states
    return texts == {"not done"} or (is_settled and states.count("unknown") <= len(states) / 3)


def says_by_tick(table: Table, name: str) -> list[str] | None:
    """Each row's status, if the column holds ticks under a name like "Done" or "Cancelled"."""
    progress = progress_of(name)
    if progress not in ("done", "called off") or len(words(name)) > 2:
        return None
    cells = table.columns[name]
    ticks = [text.casefold() for text in as_text(cells).fill_null("").to_pylist()]
    if progress == "called off" and holds_dates(cells):
        return ["cancelled" if tick else "" for tick in ticks]
    if not any(ticks) or not set(ticks) <= _YES | _NO | {""}:
        return None
    yes, no = ("done", "not done") if progress == "done" else ("cancelled", "")
    return [yes if tick in _YES else no for tick in ticks]


def likely_machines(table: Table) -> list[str]:
    """The column, under a name that says nothing, whose cells are the codes of several machines.

    Machines come up again and again, unlike the numbers of orders.
    """
    for name, cells in table.columns.items():
        texts = [str(cell) for cell in sample(cells, 200)]
        codes = set(filter(_MACHINE_CODE.fullmatch, texts))
        repeats = 1 < len(codes) <= 0.8 * len(texts) and len(codes) > 0.9 * len(set(texts))
        if repeats and not holds_dates(cells) and not _NOT_MACHINES.search(_squashed(name)):
            return [name]
    return []


def looks_like_a_log(table: Table) -> bool:
    """Whether the rows are jobs: each has a text or an order's number, and few have a reading."""
    columns = text_columns(table)
    about = columns["description"] + columns["reference"] + columns["status"]
    texts = {name: texts_in(cells) for name, cells in table.columns.items()}
    measured = [name for name in texts if are_measurements(texts[name]) or names_values(name)]
    measured = [name for name in measured if not _EFFORT.search(_squashed(name))]
    worded = any(texts[name] and not are_numbers(texts[name]) for name in about)
    known = [*about, *columns["machine"]]
    counts = [name for name in texts if are_numbers(texts[name]) and name not in known]
    counts = [name for name in counts if not names_part(name)]
    varied = any(len(texts[name]) > min(len(table) / 2, 10) for name in about)
    return not measured and (not counts or (worded and varied))


def _squashed(name: str) -> str:
    return "".join(words(name))
