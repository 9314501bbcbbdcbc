"""One partition's machines in Quix's state. Changelogs hold these keys: never change them."""

import zlib

from quixstreams import State

from cpdflow.stream.faults import StateError

# A broker refuses a record of over 1 MB, so a larger machine is compressed and cut up.
_PART_BYTES = 400_000
_IN_PARTS = b"parts "


class StateShelf:
    """A machine's key holds its saved form, or else the number of its parts."""

    def __init__(self, state: State) -> None:
        self._state = state

    def load(self, name: str) -> bytes | None:
        saved = self._state.get_bytes(f"machine {name}")
        if not (count := _count(saved)):
            return saved
        parts = [self._state.get_bytes(f"part {at} {name}") or b"" for at in range(count)]
        try:
            return zlib.decompress(b"".join(parts))
        except zlib.error:
            raise StateError(
                f"The saved state of machine {name!r} lacks a part. Use a new consumer group."
            ) from None

    def save(self, name: str, saved: bytes) -> None:
        before, starts = _count(self._state.get_bytes(f"machine {name}")), range(0)
        if len(saved) > _PART_BYTES:
            packed = zlib.compress(saved, 1)
            starts = range(0, len(packed), _PART_BYTES)
            for at, start in enumerate(starts):
                self._state.set_bytes(f"part {at} {name}", packed[start : start + _PART_BYTES])
            saved = b"%s%d" % (_IN_PARTS, len(starts))
        self._state.set_bytes(f"machine {name}", saved)
        for at in range(len(starts), before):
            self._state.delete(f"part {at} {name}")

    def enrol(self, limit: int) -> bool:
        count = self._state.get("machines", 0)
        if count < limit:
            self._state.set("machines", count + 1)
        return count < limit


def _count(saved: bytes | None) -> int:
    return int(saved.removeprefix(_IN_PARTS)) if saved and saved.startswith(_IN_PARTS) else 0
