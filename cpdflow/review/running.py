"""A run of the fleet in the background, whose progress a page can follow."""

import logging
import threading
from dataclasses import dataclass, replace
from pathlib import Path

from cpdflow.errors import InputError
from cpdflow.fleet import SourceError, open_fleet

_log = logging.getLogger("cpdflow.review")


@dataclass(frozen=True)
class Progress:
    """How far the latest run has come, and why it stopped if it failed."""

    running: bool = False
    done: int = 0
    total: int = 0
    error: str = ""


class BackgroundRun:
    """At most one at a time. It sends no messages, and a run that is cut off loses nothing."""

    def __init__(self, config: Path) -> None:
        self.progress = Progress()
        self._config, self._lock = config, threading.Lock()

    def start(self) -> None:
        with self._lock:
            if not self.progress.running:
                self.progress = Progress(running=True)
                threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        error = ""
        try:
            with open_fleet(self._config) as runner:
                names = runner.machines()
                self.progress = Progress(True, 0, len(names))
                for done, _ in enumerate(runner.run(names), start=1):
                    self.progress = Progress(True, done, len(names))
        except (InputError, SourceError) as cause:
            error = str(cause)
        except Exception as cause:
            error = "It met an unexpected error, which the server has printed."
            _log.exception("The run failed: %r", cause)
        self.progress = replace(self.progress, running=False, error=error)
