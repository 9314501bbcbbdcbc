"""Fuzzes one of the parsers with atheris: `python -m benchmarks.fuzz TARGET [SECONDS]`.

Any input must give a result or an `InputError`, within the limits of time and memory below.
Other faults are written to build/fuzz/TARGET, one input for each place in the code.
"""

import io
import logging
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

LONGEST_INPUT, SECONDS, MEGABYTES = 4096, 2, 1024
INPUTS = Path(__file__).resolve().parents[2] / "shared" / "inputs"


def file(data: bytes) -> None:
    from cpdflow.reading.formats import read_table
    from cpdflow.reading.parts import combine
    from cpdflow.reading.read_options import ReadOptions
    from cpdflow.reading.readings import read_part

    options = ReadOptions()
    combine([read_part(read_table(io.BytesIO(data), "file", options), options)], "file", options)


def log(data: bytes) -> None:
    from cpdflow.maintenance.orders import WorkFilter, audit
    from cpdflow.reading.formats import read_table
    from cpdflow.reading.read_options import ReadOptions

    options = ReadOptions(lenient=True)
    audit(read_table(io.BytesIO(data), "log", options), options, WorkFilter(), ["P-7"])


def message(data: bytes) -> None:
    from cpdflow.reading.payloads import records_in

    _take(records_in(data))


def lines(data: bytes) -> None:
    from cpdflow.reading.line_records import LineReader
    from cpdflow.reading.read_options import ReadOptions
    from cpdflow.stream.lines import LineSplitter

    splitter, reader, half = LineSplitter(), LineReader("pipe", ReadOptions()), len(data) // 2
    for batch in (splitter.feed(data[:half]), splitter.feed(data[half:]) + splitter.rest()):
        for outcome in reader.read(batch):
            if isinstance(outcome, list):
                _take(outcome)


def _take(records: list) -> None:
    from cpdflow.errors import InputError
    from cpdflow.stream.records import Origin, RecordReader
    from cpdflow.stream.settings import Settings

    reader = RecordReader(Settings(chart="cusum"))
    for record in records:
        try:
            reader.read(record, Origin("P1"), None)
        except InputError:
            continue


TARGETS = {"text": file, "json": file, "labview": file, "log": log}
TARGETS |= {"message": message, "lines": lines}


def seeds(target: str) -> Iterator[bytes]:
    """Small valid inputs, from the tests' own."""
    from tests.reading.test_messages import FORMATS, START, encoded
    from tests.reading.test_other_exports import EXPORTS

    files = {path.name: path.read_bytes() for path in sorted(INPUTS.glob("[0-3]*"))}
    files |= {name: text.encode() for name, text in EXPORTS.items()}
    if target in ("message", "json"):
        yield from (encoded(write(START, 31.5)) for write in FORMATS.values())
    for name, data in files.items():
        kind = "labview" if ".lvm" in name else "log" if "-log-" in name[:8] else "text"
        if data.startswith((b"{", b"[{", b"[[", b"[\n")):
            if target in ("json", "message"):
                yield _shortened(data)
        elif kind == target or (kind, target) == ("text", "lines"):
            yield b"\n".join(data.split(b"\n")[: 26 if kind == "labview" else 9])


def _shortened(data: bytes) -> bytes:
    import json

    def short(node: object) -> object:
        if isinstance(node, dict):
            return {key: short(value) for key, value in list(node.items())[:7]}
        return [short(item) for item in node[:3]] if isinstance(node, list) else node

    try:
        return json.dumps(short(json.loads(data))).encode()
    except ValueError:
        return b"\n".join(data.split(b"\n")[:3])


def guarded(parse: Callable[[bytes], None], folder: Path) -> Callable[[bytes], None]:
    """Keeps one input for each fault, and goes on."""
    from cpdflow.errors import InputError

    def keep(fault: str, data: bytes) -> None:
        if not (folder / fault).exists():
            (folder / fault).write_bytes(data)
            print(f"FAULT {folder / fault}", flush=True)

    def run(data: bytes) -> None:
        started = time.process_time()
        try:
            parse(data)
        except InputError:
            pass
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "/cpdflow/" in frame.filename] or frames
            keep(f"{type(error).__name__}-{Path(ours[-1].filename).stem}-{ours[-1].name}", data)
        if time.process_time() - started > SECONDS:
            keep("slow", data)

    return run


def main(target: str, seconds: str = "240") -> None:
    import atheris

    parsers = ["cpdflow.reading", "cpdflow.maintenance", "cpdflow.stream"]
    with atheris.instrument_imports(include=["cpdflow"], exclude=_beside(parsers)):
        examples = list(seeds(target))
        import cpdflow.maintenance.orders
        import cpdflow.reading.line_records  # noqa: F401
    logging.disable()
    warnings.simplefilter("ignore")
    folder = Path("build/fuzz", target)
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(examples):
        (corpus / f"seed-{number}").write_bytes(data)
        guarded(TARGETS[target], folder)(data)
    (folder / "slow").unlink(missing_ok=True)  # the first calls import and compile
    limits = [f"-max_len={LONGEST_INPUT}", f"-rss_limit_mb={MEGABYTES}", "-timeout=60"]
    flags = [f"-max_total_time={seconds}", f"-artifact_prefix={folder}/", *limits]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], guarded(TARGETS[target], folder))
    atheris.Fuzz()


def _beside(packages: list[str]) -> list[str]:
    """The other packages, whose compiled loops must not be instrumented."""
    folders = (Path(__file__).resolve().parents[1] / "cpdflow").iterdir()
    names = [f"cpdflow.{folder.name}" for folder in folders if folder.is_dir()]
    return [name for name in names if name not in packages]


if __name__ == "__main__":
    main(*sys.argv[1:])
