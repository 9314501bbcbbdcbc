"""The ways in which a stream goes wrong: one message, the saved state, or a whole server."""

import json
from dataclasses import dataclass

from cpdflow.errors import InputError
from cpdflow.reading.size_limits import MESSAGE_BYTES


class MessageError(InputError):
    """One message cannot be used. The stream goes on."""


class StateError(InputError):
    """A machine's saved state cannot be continued. The stream stops."""


class StreamError(Exception):
    """A broker, the store or a disk failed. The last checkpoint stands, so a restart is safe."""


@dataclass(frozen=True, slots=True)
class Reject:
    """A message that was not charted, and why."""

    reason: str
    message: str

    @classmethod
    def of(cls, error: Exception, message: object) -> "Reject":
        """A decoded message becomes JSON again. Of an oversized one, only the start is kept."""
        if isinstance(message, bytes):
            message = message[: MESSAGE_BYTES + 1].decode(errors="backslashreplace")
        text = message if isinstance(message, str) else _as_json(message)
        return cls(str(error), text if len(text) <= MESSAGE_BYTES else text[:1000])

    def to_dict(self, place: str) -> dict[str, str]:
        """The dead letter. `place` is the line, topic or offset at which the fault showed."""
        return {"place": place, "reason": self.reason, "message": self.message}


def _as_json(message: object) -> str:
    return json.dumps(message, ensure_ascii=False, skipkeys=True, default=str)
