"""The file behind `--state`: SQLite, so that a checkpoint is atomic and writes only changes."""

import json
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cpdflow.errors import InputError
from cpdflow.stream.machine_state import MachineCharts
from cpdflow.stream.settings import Settings

VERSION = 1
_APPLICATION_ID = 0x63706477  # "cpdw"
_SCHEMA = f"""
BEGIN;
CREATE TABLE machines (name TEXT PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE inbox (topic TEXT NOT NULL, payload BLOB NOT NULL, arrival INTEGER NOT NULL,
                    receipt INTEGER NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""

Letter = tuple[str, bytes, int, int]
"""A message in the inbox: its topic, payload, time of arrival and receipt."""


class StateFile:
    """The machines, the transport's notes on where it stands, and the inbox.

    The inbox holds messages that the broker has been told to forget but that no checkpoint covers
    yet. With no path, the file is temporary and only gives idle machines a place to rest.
    """

    def __init__(self, path: Path | None, settings: Settings) -> None:
        self.is_lasting = path is not None
        try:
            self._open(path)
            self._count = self._one("SELECT count(*) FROM machines")
            for name, saved in self._database.execute("SELECT name, state FROM machines LIMIT 1"):
                MachineCharts.from_bytes(name, settings, saved)
        except (sqlite3.Error, OSError, InputError) as error:
            self.close()
            raise InputError(f"{path}: {_explained(error)}") from None

    def _open(self, path: Path | None) -> None:
        if path is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
        self._database = sqlite3.connect("" if path is None else path.absolute(), timeout=2)
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        is_new = not self._one("SELECT count(*) FROM sqlite_master")
        if not is_new and self._one("PRAGMA application_id") != _APPLICATION_ID:
            raise InputError("This database is not a state file. Give --state a path of its own.")
        if self._one("PRAGMA user_version") > VERSION:
            raise InputError("The state is from a newer cpdflow. Upgrade, or use a new --state.")
        # A commit then outlives the process without waiting for the disk. A power cut may lose
        # the last commits, but never part of one.
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = NORMAL")
        self._database.executescript(_SCHEMA if is_new else "BEGIN IMMEDIATE; COMMIT;")

    def _one(self, query: str, *parameters: object) -> Any:
        row = self._database.execute(query, parameters).fetchone()
        return None if row is None else row[0]

    def load(self, name: str) -> bytes | None:
        return self._one("SELECT state FROM machines WHERE name = ?", name)

    def save(self, name: str, saved: bytes) -> None:
        self._database.execute("INSERT OR REPLACE INTO machines VALUES (?, ?)", (name, saved))

    def enrol(self, limit: int) -> bool:
        has_room = self._count < limit
        self._count += has_room
        return has_room

    def names(self) -> list[str]:
        """The saved machines."""
        return [name for (name,) in self._database.execute("SELECT name FROM machines ORDER BY 1")]

    def note(self, name: str) -> Any:
        """What a checkpoint noted under this name, or None."""
        return json.loads(self._one("SELECT value FROM notes WHERE name = ?", name) or "null")

    def keep(self, letters: Iterable[Letter]) -> None:
        """Put messages in the inbox, where they outlive a kill."""
        if self.is_lasting:
            self._database.executemany("INSERT INTO inbox VALUES (?, ?, ?, ?)", letters)
            self._database.commit()

    def inbox(self) -> list[Letter]:
        """The messages that came after the last checkpoint, in order."""
        return self._database.execute("SELECT * FROM inbox ORDER BY rowid").fetchall()

    def commit(self, notes: dict[str, Any], *, empty_inbox: bool = False) -> None:
        """Make the saved machines and these notes lasting, all or none."""
        rows = [(name, json.dumps(value)) for name, value in notes.items()]
        # A checkpoint with no news writes nothing, which spares the flash of a small gateway.
        self._database.executemany(
            "INSERT INTO notes VALUES (?, ?) ON CONFLICT (name) "
            "DO UPDATE SET value = excluded.value WHERE value != excluded.value",
            rows,
        )
        if empty_inbox:
            self._database.execute("DELETE FROM inbox WHERE true")
        self._database.commit()

    def close(self) -> None:
        """Whatever was not committed is dropped."""
        if hasattr(self, "_database"):
            self._database.close()


def _explained(error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if isinstance(error, InputError):
        return str(error)
    if code.startswith("SQLITE_BUSY"):
        return "Another `cpdflow watch` is using this state. Stop it, or use another --state."
    if code in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
        return "This is not a state file, or it is damaged. Restore a copy, or use a new --state."
    return f"The state cannot be opened ({error}). Give --state a file that you may write to."
