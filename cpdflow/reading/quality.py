"""The marks by which historians and gateways say that a reading is bad."""

import re
from collections.abc import Collection, Iterable
from functools import cache, lru_cache
from typing import Literal

from cpdflow.reading.names import vocabulary, words

Mark = Literal["code", "good", "bad", "status", "remark"]

_MARKS: dict[Mark, frozenset[str]] = {
    "code": vocabulary(
        "quality qualitycode dataquality opcquality qualitat qualite calidad statuscode "
        "statuscodecode statuscodesymbol statuscodevalue"
    ),
    "good": vocabulary("good isgood valid isvalid validity"),
    "bad": vocabulary("bad isbad invalid isnull"),
    "status": vocabulary("status"),
    "remark": vocabulary("questionable substituted annotated"),
}
_OWN = re.compile(r"(.+?)[ _./:]+(quality|status(?:code)?)", re.IGNORECASE)
_OWN_VALUE = re.compile(r"[ _./:]+(?:value|val|v)$", re.IGNORECASE)
_BAD = re.compile(r"\W*(?:bad|invalid|error|fail)", re.IGNORECASE)
# These may be said of the machine, whose readings are then the most telling of all.
_MAYBE_BAD = vocabulary("down fault stale disabled offline null disconnected timeout comm missing")
OPC_GOOD = "192"


@lru_cache(maxsize=4096)
def mark_named(name: str) -> Mark | None:
    """What kind of mark a column of this name holds, for the whole row or for one sensor."""
    own = _OWN.fullmatch(name)
    squashed = "".join(words(own[2] if own else name))
    return next((mark for mark, names in _MARKS.items() if squashed in names), None)


def marks_of(sensors: Collection[str], marks: Iterable[str]) -> dict[str, list[str]]:
    """The sensors that each mark speaks for: "flow quality" for one, and "quality" for all.

    >>> marks_of(["flow.value", "heat"], ["flow.quality", "quality", "status"])
    {'flow.quality': ['flow.value'], 'quality': ['flow.value', 'heat']}
    """
    stems = {_OWN_VALUE.sub("", name): name for name in sensors}
    found = {}
    for name in marks:
        own = _OWN.fullmatch(name)
        if own and own[1] in stems:
            found[name] = [stems[own[1]]]
        elif "".join(words(name)) in _MARKS["code"] or (len(sensors) == 1 and not own):
            found[name] = list(sensors)
    return found


@cache
def codes() -> frozenset[float]:
    """The numbers that `detect` takes for no reading, also as they come out of 32 bits."""
    import numpy as np

    from cpdflow.core.model.validity import CODES

    return frozenset((*CODES, *np.array(CODES, dtype=np.float32).tolist()))


def says_bad(mark: Mark, text: str, *, opc: bool, frozen: bool) -> bool:
    """Whether a mark's text says that the reading is bad.

    Args:
        opc: whether numbers are OPC DA's, where 192 is good and 0 bad. Elsewhere 0 is good.
        frozen: whether the readings under this text are a placeholder, such as 0.

    >>> says_bad("code", "2150694912", opc=False, frozen=False)
    True
    """
    text = text.lower()
    if mark in ("good", "bad", "remark"):
        return text in {"good": ("false", "0", "no"), "bad": ("true", "1", "yes")}.get(mark, ())
    if re.fullmatch(r"-?[0-9]{1,10}|0x[0-9a-f]{1,8}", text):
        code = int(text, 16 if "x" in text else 10)
        # OPC UA sets the top bit of 32, which makes a signed number hugely negative.
        return code >= 2**31 or code < -(2**30) or (opc and (0 <= code < 64 or 512 <= code < 1024))
    if _BAD.match(text) or (mark == "code" and text == "false"):
        return True
    of_the_reading = mark == "code" or frozen or text.startswith("{")
    return of_the_reading and not _MAYBE_BAD.isdisjoint(words(text))
