"""Share a step's machines between this process and a few workers.

Machines meet only in the store, so it does not matter which process takes which. A worker is a
plain subprocess. Unlike those of `multiprocessing`, it can be started from a Celery task or from a
script with no main guard, and it ends when its parent is killed.
"""

import logging
import os
import pickle
import subprocess
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from logging.handlers import QueueHandler
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any, NamedTuple, TypeVar

from cpdflow.errors import DataWarning

Result = TypeVar("Result")
#: Opens what the machines have in common, and gives the function that does one of them.
Step = Callable[[], AbstractContextManager[Callable[[str], Result]]]

# A worker takes a few seconds to start, so there is at most one for each such stretch of work.
_SECONDS_PER_WORKER = 5.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_log = logging.getLogger("cpdflow.fleet")


class _Answer(NamedTuple):
    """A machine's result and log records. With `failure`, the machine is still to be done."""

    place: int | None
    result: Any = None
    records: Sequence[logging.LogRecord] = ()
    failure: str | None = None


def share(
    names: Sequence[str], step: Step[Result], portable: Callable[[], Step[Result]], cores: int
) -> Iterator[Result]:
    """Each machine's result, in order. `portable` gives the step in a form that can be pickled.

    Workers join once the pace shows that they will pay. If one fails, this process does its
    machine again, and so raises any error just as it would have alone.
    """
    waiting, answers = deque(enumerate(names)), SimpleQueue[_Answer]()
    finished: dict[int, _Answer] = {}
    workers: list[_Worker] = []
    count, seconds = 0, 0.0
    try:
        with step() as do:
            for place in range(len(names)):
                while place not in finished:
                    if answers.empty() and (taken := _take(waiting)):
                        started = time.monotonic()
                        finished[taken[0]] = _Answer(taken[0], do(taken[1]))
                        count, seconds = count + 1, seconds + time.monotonic() - started
                        worth = int(seconds / count * len(waiting) / _SECONDS_PER_WORKER)
                        while len(workers) < min(cores - 1, len(waiting) - 1, worth):
                            workers.append(_Worker(portable(), waiting, answers))
                        continue
                    answer = answers.get()
                    if answer.failure is not None:
                        _log.warning("A worker stopped (%s). The others go on.", answer.failure)
                    if answer.place is not None and answer.failure is not None:
                        waiting.appendleft((answer.place, names[answer.place]))
                    elif answer.place is not None:
                        finished[answer.place] = answer
                answer = finished.pop(place)
                for record in answer.records:
                    if (logger := logging.getLogger(record.name)).isEnabledFor(record.levelno):
                        logger.handle(record)
                yield answer.result
    finally:
        waiting.clear()
        for worker in workers:
            worker.stop()


def _take(waiting: deque[tuple[int, str]]) -> tuple[int, str] | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


class _Worker:
    """A subprocess, and the thread that hands it one waiting machine after another."""

    def __init__(
        self, step: Step, waiting: deque[tuple[int, str]], answers: SimpleQueue[_Answer]
    ) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as workers; workers.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent, which then stops its workers
        )
        self._thread = Thread(target=self._feed, args=(step, waiting, answers), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """A kill loses nothing, since each step commits once for each machine."""
        with suppress(OSError), self._process:
            self._process.kill()
            self._thread.join()

    def _feed(
        self, step: Step, waiting: deque[tuple[int, str]], answers: SimpleQueue[_Answer]
    ) -> None:
        answer = self._ask(step)
        while answer.failure is None and (taken := _take(waiting)):
            answer = self._ask(taken[1])._replace(place=taken[0])
            answers.put(answer)
        if answer.failure is not None and answer.place is None:
            answers.put(answer)

    def _ask(self, request: object) -> _Answer:
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        try:
            _send(request, self._process.stdin)
            return pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            return _Answer(None, failure=f"exit code {self._process.wait()}")
        except Exception as error:
            return _Answer(None, failure=type(error).__name__)


def serve() -> None:
    """Be a worker: read a step and then names from standard input, and answer each."""
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not come between the answers
    warnings.simplefilter("ignore", DataWarning)  # they are among the machine's notes
    logged = SimpleQueue[logging.LogRecord]()
    logging.getLogger("cpdflow").addHandler(QueueHandler(logged))
    logging.getLogger("cpdflow").setLevel(logging.INFO)
    try:
        with pickle.load(sys.stdin.buffer)() as do:
            _send(_Answer(None), output)
            while True:
                result = do(pickle.load(sys.stdin.buffer))
                _send(_Answer(None, result, [logged.get() for _ in range(logged.qsize())]), output)
    except Exception as error:
        with suppress(OSError), output:
            _send(_Answer(None, failure=type(error).__name__), output)


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
