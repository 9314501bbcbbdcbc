"""The libraries' log records, printed as the command's own notes and warnings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from cpdflow.cli.printing import print_note, print_warning


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (print_warning if record.levelno >= logging.WARNING else print_note)(record.getMessage())


@contextmanager
def remarks_on_stderr() -> Iterator[None]:
    """Print the records of cpdflow and of Quix Streams while a command runs."""
    handler = _Remarks()
    ours, quix = logging.getLogger("cpdflow"), logging.getLogger("quixstreams")
    level = ours.level
    ours.setLevel(logging.INFO)
    ours.addHandler(handler)
    quix.addHandler(handler)
    try:
        yield
    finally:
        ours.setLevel(level)
        ours.removeHandler(handler)
        quix.removeHandler(handler)
