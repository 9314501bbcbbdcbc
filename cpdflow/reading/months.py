"""The names of months: in English at once, and in other languages from the CLDR on demand."""

from functools import cache

from cpdflow.reading.names import vocabulary, words

_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {name[:end]: n for n, name in enumerate(_ENGLISH.split(), 1) for end in (3, None)}
# Spellings that Windows uses and the CLDR does not.
_MONTHS |= {"sept": 9, "mrz": 3, "fev": 2}
_FILLERS = vocabulary(
    "mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday "
    "saturday sunday st nd rd th t at of de er um г r"
)
_LANGUAGES = "de de_AT fr es it pt nl sv da nb fi pl cs sk hu ro tr el ru uk id"


def month_in(text: str, *, any_language: bool) -> int | None:
    """The month that a date names, if its only other words are a weekday and the like.

    >>> month_in("Fri, 5th of Jan", any_language=False), month_in("5 maja", any_language=True)
    (1, 5)
    """
    names = [word for word in words(text) if word not in _FILLERS]
    if len(names) == 1 and names[0] in _MONTHS:
        return _MONTHS[names[0]]
    if not any_language or not 1 <= len(names) <= 2 or max(map(len, names)) < 3:
        return None
    months, weekdays = _other_languages()
    if len(names) == 2 and names[0] in weekdays:
        del names[0]
    return months.get(names[0]) if len(names) == 1 else None


@cache
def _other_languages() -> tuple[dict[str, int], set[str]]:
    from babel import Locale

    meanings: dict[str, set[int]] = {name: {number} for name, number in _MONTHS.items()}
    weekdays: set[str] = set()
    for locale in map(Locale.parse, _LANGUAGES.split()):
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, name in locale.months[context][width].items():
                    meanings.setdefault("".join(words(name)), set()).add(number)
                weekdays.update("".join(words(day)) for day in locale.days[context][width].values())
    return {name: min(found) for name, found in meanings.items() if len(found) == 1}, weekdays
