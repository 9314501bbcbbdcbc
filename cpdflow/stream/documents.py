"""Files that cannot be taken line by line: read whole, and again whenever they change."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from cpdflow.errors import InputError
from cpdflow.reading.formats import labview, read_table, tdms
from cpdflow.reading.formats.binary import binary_file
from cpdflow.reading.formats.json_records import is_json
from cpdflow.reading.plan import Record, RowPlan
from cpdflow.reading.size_limits import MESSAGE_BYTES
from cpdflow.stream.lines import LineSplitter
from cpdflow.stream.records import Origin, read_options
from cpdflow.stream.session import Session
from cpdflow.stream.settings import Settings

logger = logging.getLogger(__name__)

_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PAR1", b"\xd0\xcf\x11\xe0")
_POLL_SECONDS = 1.0


def kind_of_document(first_line: bytes) -> str | None:
    """What a file is that starts like this, if it has to be read whole."""
    line = first_line.removeprefix(b"\xef\xbb\xbf").strip()
    if line.startswith((labview.SIGNATURE, tdms.SIGNATURE)):
        return "a LabVIEW file"
    if line in (b"{", b"[") or (is_json(line) and line.endswith((b"{", b"[", b"},"))):
        return "a JSON document"
    return "not text" if line.startswith(_PACKED) else binary_file(first_line)


def is_document(file: BinaryIO) -> bool:
    """Whether an open file has to be read whole. It is left at its start."""
    splitter = LineSplitter()
    lines = splitter.feed(file.read(2 * MESSAGE_BYTES)) or splitter.rest() or [b""]
    file.seek(0)
    is_one_long_line = len(lines) == 1 and len(lines[0]) > MESSAGE_BYTES and is_json(lines[0])
    return is_one_long_line or kind_of_document(lines[0]) is not None


def watch_document(
    session: Session, settings: Settings, path: Path, machine: str, follow: bool
) -> None:
    """Chart the file. Readings with times are known as replays, and others by their number."""
    charted, seen = session.state.note("records") or 0, None
    while not session.stopping:
        with suppress(FileNotFoundError):  # moved away, and its successor is not there yet
            status = path.stat()
            if seen != (stamp := (status.st_size, status.st_mtime_ns)):
                records = _records(path, settings, is_first=seen is None)
                is_timed = bool(records) and (settings.time_column or "time") in records[0]
                new = records if is_timed or len(records) < charted else records[charted:]
                session.outputs.send(session.watcher.take_records(new, Origin(machine)), str(path))
                charted, seen = len(records) or charted, stamp
                session.checkpoint({"records": charted})
        if not follow:
            session.finish()
            return
        session.pause(_POLL_SECONDS)


def _records(path: Path, settings: Settings, *, is_first: bool) -> list[Record]:
    options = read_options(settings)
    try:
        with path.open("rb") as file:
            table = read_table(file, str(path), options)
    except InputError as error:
        if is_first:
            raise
        logger.warning("%s Waiting for the file to change.", error)
        return []
    if not len(table):
        return []
    return [record for records in RowPlan(table, options).records(table) for record in records]
