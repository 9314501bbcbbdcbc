"""Which machines are in the fleet: those listed, and those that the sources discover."""

import logging
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from cpdflow.errors import InputError
from cpdflow.fleet import absences, succession
from cpdflow.fleet.config import Fleet, Machine
from cpdflow.fleet.mistakes import suggestion
from cpdflow.sources import FilesSource
from cpdflow.store import alarms, machines
from cpdflow.store.database import Database, storable
from cpdflow.store.machines import MachineRecord

_log = logging.getLogger("cpdflow.fleet")


class Roster:
    """The machines, each with its source. `discover` lists the machines of a named source."""

    def __init__(
        self, fleet: Fleet, database: Database, discover: Callable[[str], list[str]]
    ) -> None:
        self._fleet, self._database, self._discover = fleet, database, discover

    def refresh(self) -> dict[str, str]:
        """Ask the sources, and note the answer in the store for the workers and the report."""
        found: dict[str, str] = {}
        for source in self._fleet.discovering():
            for name in self._machines_of(source):
                if found.setdefault(name, source) != source and not self._listed_source(name):
                    raise InputError(
                        f"The sources {found[name]} and {source} both have a machine {name!r}. "
                        f'Add [machines."{name}"] to {self._fleet.path}, and set its source.'
                    )
        sources = self._with_listed(found)
        if (
            missing := {name for name, each in self._fleet.machines.items() if not each.retired}
            - sources.keys()
        ):
            raise InputError(
                f"{self._fleet.path}, [machines.{min(missing)}]: no source discovers this machine. "
                f"Set source to one of {', '.join(self._fleet.sources)}."
            )
        if not sources:
            raise InputError(
                f"{self._fleet.path}: no machine was discovered in "
                f"[sources.{self._fleet.discovering()[0]}]. Check its path or query."
            )
        sources = self._in_service(sources)
        with self._database.writing() as connection:
            for record in machines.set_fleet(connection, sources):
                expected = record.readings > 0 and self._is_expected(record.name, record.source)
                succession.note_departure(connection, record, missing=expected)
        self._note_successions(sources, found)
        for name in self.missing():
            _log.warning("%s: %s", name, absences.warnings(MachineRecord(name, missing=True))[0])
        return sources

    def missing(self) -> dict[str, str]:
        """The machines that a source used to discover, and that nobody has retired or renamed."""
        with self._database.reading() as connection:
            stored = machines.missing_sources(connection)
        return {name: source for name, source in stored.items() if self._is_expected(name, source)}

    def reported(self) -> dict[str, str]:
        """The machines of the report: those that are known, and those that are missing."""
        return self.missing() | self.known()

    def known(self) -> dict[str, str]:
        """The listed machines and those that the last run discovered. No source is asked."""
        with self._database.reading() as connection:
            stored = machines.active_sources(connection)
        discovering = self._fleet.discovering()
        found = {name: source for name, source in stored.items() if source in discovering}
        return self._in_service(self._with_listed(found))

    def alarmed_first(self, names: Iterable[str]) -> list[str]:
        with self._database.reading() as connection:
            ranks = {name: rank for rank, name in enumerate(alarms.alarmed_machines(connection))}
        return sorted(set(names), key=lambda name: (ranks.get(name, len(ranks)), name))

    def resolve(self, names: Sequence[str]) -> list[Machine]:
        """These machines with their settings, at a cost that does not grow with the fleet."""
        return list(map(self.resolver(), names))

    def resolver(self, *, missing: bool = False) -> Callable[[str], Machine]:
        """The same for one name at a time, during one pass. With `missing`, those count too."""
        sources = {name: source.for_one_run() for name, source in self._fleet.sources.items()}
        fleet = self._fleet.model_copy(update={"sources": sources})
        return lambda name: fleet.machine(name, self._source_of(name, missing))

    def check(self, name: str, sources: dict[str, str]) -> str:
        """The machine's source."""
        if name not in sources:
            raise InputError(
                f"{self._fleet.path} has no machine {name!r}. "
                + suggestion(name, sorted(sources), "The machines are")
            )
        return sources[name]

    def _source_of(self, name: str, missing: bool) -> str:
        if source := self._listed_source(name):
            return source
        with self._database.reading() as connection:
            record = machines.load(connection, storable(name))
        counts = record.active or (missing and record.missing)
        if counts and record.source and record.source in self._fleet.discovering():
            return record.source
        return self.check(name, self.refresh())

    def _listed_source(self, name: str) -> str | None:
        return self._fleet.source_of(name) if name in self._fleet.machines else None

    def _with_listed(self, found: dict[str, str]) -> dict[str, str]:
        listed = {name: self._fleet.source_of(name) for name in self._fleet.machines}
        return found | {name: source for name, source in listed.items() if source}

    def _note_successions(self, sources: dict[str, str], found: dict[str, str]) -> None:
        """A listed machine can go on under a new name too. One that is back or retired has not."""
        discovering = self._fleet.discovering()
        for name in sorted(sources.keys() - found.keys()):
            if sources[name] in discovering:
                with self._database.writing() as connection:
                    succession.note_departure(
                        connection, machines.lock(connection, name), missing=False
                    )
        with self._database.reading() as connection:
            successors = machines.predecessors(connection)
        for name, old in successors.items():
            if old in found or (old in self._fleet.machines and self._fleet.machines[old].retired):
                with self._database.writing() as connection:
                    machines.update(connection, name, predecessor=None)

    def _in_service(self, sources: dict[str, str]) -> dict[str, str]:
        return {
            name: source for name, source in sources.items() if not self._is_retired(name, source)
        }

    def _is_retired(self, name: str, source: str) -> bool:
        tables = (
            self._fleet.machines.get(name),
            self._fleet.source_uses[source].defaults,
            self._fleet.defaults,
        )
        return next(
            (each.retired for each in tables if each and "retired" in each.model_fields_set), False
        )

    def _is_expected(self, name: str, source: str | None) -> bool:
        """A machine that only fleet.toml listed has left because someone wanted it to."""
        return source in self._fleet.discovering() and not self._is_retired(name, str(source))

    def _is_machine(self, name: str, source: str) -> bool:
        """A maintenance log that lies among the readings is not one."""
        machine = self._fleet.machine(name, source)
        if isinstance(machine.source, FilesSource) and machine.settings.log is not None:
            log = self._fleet.path.parent / machine.settings.log
            if log == Path(machine.source.path.replace("{machine}", name)):
                return False
        return name == storable(name)

    def _machines_of(self, source: str) -> list[str]:
        """A source that is down keeps its machines, so that each of them fails by itself."""
        earlier = [name for name, known in self.known().items() if known == source]
        try:
            found = [name for name in self._discover(source) if self._is_machine(name, source)]
        except Exception as error:
            if not earlier:
                raise
            _log.warning("The machines of source %s could not be listed: %s", source, error)
            return earlier
        return found or earlier
