"""What every layer raises for bad input."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the fix."""


class UnreachableError(InputError, ConnectionError):
    """A source or the store is down, busy or too slow, so trying again later may help."""


class DataWarning(UserWarning):
    """Some readings were left out. The result's notes say the same."""


class DateTakenError(InputError):
    """Another event already holds the date that a person gave."""
