"""What an order's status says: whether the work was done, is still to come, or was called off."""

import re
from functools import lru_cache
from typing import Literal

from cpdflow.reading.names import words

Progress = Literal["done", "open", "called off", "unknown"]

# A status may hold several codes, as SAP's "CLSD NCMP PRC" does. The first pattern to fit decides.
_PATTERNS: tuple[tuple[Progress, str], ...] = (
    (
        "called off",
        r"can\b|cancel|reject|declin|void|delet|dlfl|dlt\b|ncmp|duplicate|skip|missed|abandon"
        r"|abort|withdrawn|obsolete|no longer|no (?:work|action|show)|won t\b|storn|niau|loe?vm"
        r"|abgelehnt|annul|anulad|rechaz|geannul|(?:not|nicht|non|no) (?:required|needed|necessary)"
        r"|(?:clos|clsd).* (?:not|in ?complet|un ?(?:able|done|finish|resolv))"
        r"|отмен|.*(?:中止|取消|作废|却下|취소)",
    ),
    (
        "open",
        r"(?:not|nicht|non|no|un|in|to be) ?(?:yet )?(?:comp|done|fini|carr|start|perf|erl|exe)"
        r"|не |.*(?:未|미완)",
    ),
    ("open", r"(?:waiting|awaiting|pending|ready) (?!.*(?:clos|review|invoic|sign))|reopen"),
    (
        "done",
        r"comp(?:\b|let)|clos|done|finish|teco|clsd|cnf\b|resolved|performed|executed|carried out"
        r"|erledigt|abgeschl|tabg|abgs|rue?ck\b|termin|realis|realiz|cerrad|finaliz|conclu|gereed"
        r"|выполн|заверш|закрыт|.*(?:完了|完成|済|关闭|완료)",
    ),
    (
        "open",
        r"w?appr|wsch|wmatl|wpcond|inprg|crtd|rel\b|released|created|open|new\b|draft|plan|schedul"
        r"|pending|request|hold|assigned|progress|wait|defer|postpon|overdue|backlog|to ?do|due\b"
        r"|offen|eroe?f|frei|in arbeit|geplant|ouvert|en cours|abiert|pendiente|not\b"
        r"|открыт|в работе|.*(?:予定|計画|计划|进行|예정|진행)",
    ),
)


@lru_cache(maxsize=1024)
def progress_of(status: str) -> Progress:
    """How far an order has come.

    >>> [progress_of(s) for s in ("TECO CNF", "REL NMAT", "Closed, Incomplete", "Z7")]
    ['done', 'open', 'called off', 'unknown']
    """
    text = " ".join(words(re.sub(r"[()\[\]]", " ", status)))
    fits = (progress for progress, pattern in _PATTERNS if re.search(rf"\b(?:{pattern})", text))
    return next(fits, "unknown")
