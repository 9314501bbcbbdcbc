"""A user's SELECT, made fit to stand inside another: its one parameter, and T-SQL's limits."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cpdflow.errors import InputError

_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)
    |(?P<quoted>'(?:''|[^'])*'|"[^"]*"|`[^`]*`|\[[^\]:']*\])
    |::|\\:|(?P<parameter>(?<!\w):machine\b)|[\w@#$]+|\S""",
    re.DOTALL | re.VERBOSE,
)


def names_machine(query: str | None) -> bool:
    """Whether the query has the parameter :machine, outside its comments and quotes."""
    tokens = list(_TOKEN.finditer(query or ""))
    if any(token["quoted"] == "':machine'" for token in tokens):
        raise InputError("Write :machine in the query without quotes: it is a parameter.")
    return any(token["parameter"] for token in tokens)


def escaped(query: str) -> str:
    r"""The query for SQLAlchemy's `text`, which would take any :word for a parameter.

    >>> print(escaped("select ' :30' where pump = :machine::text; -- one"))
    select ' \:30' where pump = :machine ::text
    """

    def escape(token: re.Match[str]) -> str:
        if token["parameter"]:
            return token[0] + " " * query.startswith(":", token.end())
        return re.sub(r"(?<![:\w\\]):(?=\w)", r"\\:", token[0])

    query = _trimmed(query)
    return _TOKEN.sub(escape, query)


@dataclass(frozen=True)
class Parts:
    """A T-SQL query, parted into what a derived table may hold and what must stand around it.

    Attributes:
        named: the heading and the body of each table of its WITH clause.
        select: the query itself, without an ORDER BY that picks no rows.
        option: its OPTION clause, or "".
    """

    named: list[tuple[str, str]]
    select: str
    option: str


def parted(query: str) -> Parts:
    """The parts of a T-SQL query.

    >>> parted("WITH a (x) AS (SELECT 1) SELECT x FROM a ORDER BY x OPTION (RECOMPILE)")
    Parts(named=[('a (x)', 'SELECT 1')], select='SELECT x FROM a', option='OPTION (RECOMPILE)')
    """
    query = _trimmed(query)
    tokens = list(_outermost(query))
    words = [token[0].upper() for token in tokens]
    named: list[tuple[str, str]] = []
    first = 0
    while words[first : first + 1] == ["," if named else "WITH"] and "AS" in words[first:-3]:
        at = words.index("AS", first)
        heading = query[tokens[first + 1].start() : tokens[at - 1].end()]
        named.append((heading, query[tokens[at + 1].end() : tokens[at + 2].start()]))
        first = at + 3
    if first >= len(tokens):
        return Parts([], query, "")
    rest = words[first:]
    starts = {word: tokens[first + rest.index(word)].start() for word in set(rest)}
    end = option = starts.get("OPTION", len(query))
    # After a UNION, a TOP belongs to one of its sides, and the ORDER BY to the whole.
    picks_rows = "OFFSET" in rest or (
        "TOP" in rest and not {"UNION", "EXCEPT", "INTERSECT"} & set(rest)
    )
    if not picks_rows:
        end = starts.get("ORDER", end)
    return Parts(named, query[tokens[first].start() : end].rstrip(), query[option:])


def _trimmed(query: str) -> str:
    """Without the comments and semicolons at either end."""
    code = [token for token in _TOKEN.finditer(query) if not token["comment"] and token[0] != ";"]
    return query[code[0].start() : code[-1].end()] if code else ""


def _outermost(query: str) -> Iterator[re.Match[str]]:
    """The tokens outside all brackets, with the outermost brackets themselves."""
    depth = 0
    for token in _TOKEN.finditer(query):
        depth -= token[0] == ")"
        if depth == 0 and not token["comment"]:
            yield token
        depth += token[0] == "("
