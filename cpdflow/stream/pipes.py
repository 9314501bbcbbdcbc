"""The transports of the base install: stdin, and a file that grows."""

import logging
import os
import queue
import threading
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from cpdflow.errors import InputError
from cpdflow.reading.line_records import LineReader
from cpdflow.reading.messages import NOT_AN_OBJECT
from cpdflow.stream.documents import is_document, kind_of_document, watch_document
from cpdflow.stream.lines import LineSplitter
from cpdflow.stream.records import Origin, read_options
from cpdflow.stream.session import Session
from cpdflow.stream.settings import Settings

logger = logging.getLogger(__name__)

_PIECE_BYTES = 64 * 1024
_POLL_SECONDS = 0.1
_START_BYTES = 4096


class Feed:
    """Hands lines of JSON or CSV to the core, and knows how far it has come."""

    def __init__(self, session: Session, settings: Settings, name: str, machine: str) -> None:
        self._session = session
        self._name = name
        self._origin = Origin(machine)
        self._reader = LineReader(name, read_options(settings))
        self.bookmark = {"lines": 0, "checksum": 0}
        self.charted_lines = 0
        """An earlier run got this far. These lines are read for their header alone."""

    def take(self, lines: list[bytes]) -> None:
        """Chart the lines, and take a checkpoint if one is due."""
        watcher, bookmark, send = self._session.watcher, self.bookmark, self._session.outputs.send
        if lines and not bookmark["lines"] and (kind := kind_of_document(lines[0])):
            raise InputError(
                f"{self._name} is {kind}. Give it as a file, or give JSON lines or CSV."
            )
        outcomes = self._reader.read(lines)
        strays, self._reader.strays = self._reader.strays, []
        for title in () if self.charted_lines else strays:
            rejects = watcher.refuse(InputError(NOT_AN_OBJECT), title)
            send(rejects, f"{self._name}, before its first record")
        for line, outcome in zip(lines, outcomes, strict=True):
            bookmark["lines"] += 1
            bookmark["checksum"] = zlib.crc32(line, bookmark["checksum"])
            if bookmark["lines"] <= self.charted_lines:
                continue
            if isinstance(outcome, str):
                results = watcher.take(outcome, self._origin)
            elif isinstance(outcome, list):
                results = watcher.take_records(outcome, self._origin)
            else:
                results = watcher.refuse(outcome, line)
            if results:
                send(results, f"{self._name}, line {bookmark['lines']}")
        if self._session.is_due:
            self.checkpoint()

    def checkpoint(self) -> None:
        """Save the machines together with the place in the input."""
        if self.bookmark["lines"] >= self.charted_lines:
            self._session.checkpoint({"bookmark": self.bookmark})


def watch_pipe(
    session: Session, settings: Settings, descriptor: int, name: str, machine: str
) -> None:
    """Read until the writer closes the pipe, or a signal comes."""
    feed, splitter = Feed(session, settings, name, machine), LineSplitter()
    # A thread does the waiting, so that checkpoints and signals need not wait for the next line.
    pieces: queue.Queue[bytes | OSError] = queue.Queue(maxsize=4)
    threading.Thread(target=_pump, args=(descriptor, pieces), daemon=True).start()
    last_pieces = pieces.maxsize + 1  # what may have left the pipe when a signal comes
    while last_pieces:
        last_pieces -= session.stopping
        try:
            piece = pieces.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            feed.take([])
            if session.stopping:
                break
            continue
        if isinstance(piece, OSError):
            raise piece
        if not piece:
            feed.take(splitter.rest())
            session.finish()
            break
        feed.take(splitter.feed(piece))
    feed.checkpoint()


def _pump(descriptor: int, pieces: queue.Queue[bytes | OSError]) -> None:
    try:
        while piece := os.read(descriptor, _PIECE_BYTES):
            pieces.put(piece)
        pieces.put(b"")
    except OSError as error:
        pieces.put(error)


def watch_file(
    session: Session, settings: Settings, path: Path, machine: str, follow: bool
) -> None:
    """Read the file, and with `follow` all that is added to it or takes its place."""
    bookmark = session.state.note("bookmark")
    while True:
        with _opened(path) as file:
            feed = Feed(session, settings, str(path), machine)
            if not path.is_file():
                watch_pipe(session, settings, file.fileno(), str(path), machine)
                return
            if is_document(file):
                watch_document(session, settings, path, machine, follow)
                return
            feed.charted_lines = _lines_charted(file, bookmark)
            _read(session, feed, file, path if follow else None)
            feed.checkpoint()
        if session.stopping or not follow:
            return
        logger.info("%s was replaced or cut short. Reading it from its start.", path)
        bookmark = feed.bookmark


def _opened(path: Path) -> BinaryIO:
    try:
        return path.open("rb", buffering=0)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Give a file, - for stdin, or an mqtt:// or kafka:// URL."
        ) from None


def _read(session: Session, feed: Feed, file: BinaryIO, followed: Path | None) -> None:
    splitter, start, has_waited = LineSplitter(), b"", False
    while not session.stopping:
        piece = file.read(_PIECE_BYTES)
        if followed is not None and _is_rewritten(file, start):
            return
        if piece:
            start += piece[: _START_BYTES - len(start)]
            feed.take(splitter.feed(piece))
            continue
        if followed is None:
            feed.take(splitter.rest())
            session.finish()
            return
        if not has_waited:
            logger.info("Waiting for %s to grow. Ctrl-C stops; --no-follow ends here.", followed)
            has_waited = True
        feed.take([])
        session.pause(_POLL_SECONDS)
        if _is_replaced(file, followed):
            for piece in iter(partial(file.read, _PIECE_BYTES), b""):
                feed.take(splitter.feed(piece))
            feed.take(splitter.rest())
            return


def _is_rewritten(file: BinaryIO, start: bytes) -> bool:
    place = file.tell()
    file.seek(0)
    is_same = file.read(len(start)) == start
    file.seek(place)
    return not is_same or os.fstat(file.fileno()).st_size < place


def _is_replaced(file: BinaryIO, path: Path) -> bool:
    try:
        return not os.path.samestat(path.stat(), os.fstat(file.fileno()))
    except FileNotFoundError:  # moved away, and its successor is not there yet
        return False


def _lines_charted(file: BinaryIO, bookmark: dict[str, Any] | None) -> int:
    """The bookmark's lines if the file still starts with them, and otherwise 0."""
    if bookmark is None:
        return 0
    count = checksum = 0
    for line in islice(_lines(file), bookmark["lines"]):
        count, checksum = count + 1, zlib.crc32(line, checksum)
    file.seek(0)
    return count if {"lines": count, "checksum": checksum} == bookmark else 0


def _lines(file: BinaryIO) -> Iterator[bytes]:
    splitter = LineSplitter()
    for piece in iter(partial(file.read, _PIECE_BYTES), b""):
        yield from splitter.feed(piece)
    yield from splitter.rest()
