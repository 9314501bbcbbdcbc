"""`cpdflow watch`: open the outputs, then hand over to the source's transport."""

import math
import sqlite3
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from cpdflow.errors import InputError
from cpdflow.stream import defaults
from cpdflow.stream.address import Address, parse_address
from cpdflow.stream.faults import StreamError
from cpdflow.stream.outputs import Outputs, StoreOutput, open_output
from cpdflow.stream.pipes import watch_file, watch_pipe
from cpdflow.stream.prometheus import serving_metrics
from cpdflow.stream.session import Session
from cpdflow.stream.settings import Settings
from cpdflow.stream.state_file import StateFile
from cpdflow.stream.watcher import Counts, Watcher


@dataclass(frozen=True, kw_only=True)
class WatchPlan:
    """Where the readings come from, and where everything goes. See `cpdflow watch --help`."""

    source: str
    out: Sequence[str] = ("-",)
    store: str | None = None
    dead_letter: str | None = None
    state: Path | None = None
    checkpoint: float = defaults.CHECKPOINT_SECONDS
    idle: float = defaults.IDLE_SECONDS
    metrics: str | None = None
    machine: str | None = None
    follow: bool = True
    group: str | None = None
    client_id: str | None = None

    def __post_init__(self) -> None:
        if not (0 < self.checkpoint < math.inf and self.idle >= 0):
            raise InputError("--checkpoint must be above 0 seconds, and --idle at least 0.")
        source, outputs = _identity(self.source), set(map(_identity, self.targets))
        if self.source != "-" and source in outputs:
            raise InputError("The source is also an output, so it would read its own lines.")
        for flag, database in (("--state", self.state), ("--store", self.store)):
            if database and Path(str(database).removeprefix("sqlite:///")).resolve() in outputs:
                raise InputError(
                    f"{flag} is also an output, which would damage it. Give each its own file."
                )

    @property
    def targets(self) -> list[str]:
        return [*self.out, *filter(None, [self.dead_letter])]


def watch(plan: WatchPlan, settings: Settings, counts: Counts) -> None:
    """Run until the input ends or a signal comes."""
    address = parse_address(plan.source)
    try:
        with ExitStack() as stack:
            if plan.metrics is not None:
                stack.enter_context(serving_metrics(counts, plan.metrics))
            outputs = _open_outputs(plan, stack)
            if address is not None and address.transport == "kafka":
                return _watch_kafka(plan, address, settings, outputs, counts)
            state = stack.enter_context(closing(StateFile(plan.state, settings)))
            watcher = Watcher(settings, state, counts)
            session = Session(watcher, state, outputs, plan.checkpoint, plan.idle)
            stack.enter_context(session.stopped_by_signals())
            if address is not None:
                _watch_mqtt(plan, address, session)
            elif plan.source == "-":
                watch_pipe(session, settings, sys.stdin.fileno(), "stdin", plan.machine or "stdin")
            else:
                path = Path(plan.source)
                watch_file(session, settings, path, plan.machine or path.stem, plan.follow)
    except sqlite3.Error as error:
        raise StreamError(f"The state in {plan.state or 'a temporary file'}: {error}.") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StreamError(f"{str(error).removesuffix('.')}.") from None


def _open_outputs(plan: WatchPlan, stack: ExitStack) -> Outputs:
    opened = [stack.enter_context(closing(open_output(target))) for target in plan.targets]
    dead_letter = opened.pop() if plan.dead_letter else None
    store = stack.enter_context(closing(StoreOutput(plan.store))) if plan.store else None
    return Outputs(opened, dead_letter, store)


def _watch_mqtt(plan: WatchPlan, address: Address, session: Session) -> None:
    from cpdflow.stream.mqtt.subscriber import Subscriber

    outputs = filter(None, map(parse_address, plan.targets))
    own_topics = [output.topic for output in outputs if output.transport == "mqtt"]
    Subscriber(
        session, address, machine=plan.machine, client_id=plan.client_id, own_topics=own_topics
    ).run()


def _watch_kafka(
    plan: WatchPlan, address: Address, settings: Settings, outputs: Outputs, counts: Counts
) -> None:
    from cpdflow.stream.kafka.application import watch_kafka

    watch_kafka(
        address,
        settings,
        outputs,
        counts,
        group=plan.group,
        folder=plan.state,
        interval=plan.checkpoint,
        machine=plan.machine,
    )


def _identity(target: str) -> Address | Path:
    return parse_address(target) or Path(target).resolve()
