"""The account of the inputs: each cell, field, boundary or column is in the model, or is named here with the reason."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Account = dict[str, str]
"""What is left out, such as "the field 'phi'", and why."""
_OPEN = ContextVar[Account | None]("account", default=None)


@contextmanager
def accounting() -> Iterator[Account]:
    """Collect all that is left out meanwhile. What many files share is then said only once."""
    token = _OPEN.set(account := Account())
    try:
        yield account
    finally:
        _OPEN.reset(token)


def leave_out(source: object, what: str, why: str, is_expected: bool = False) -> None:
    """Enter something of a `source` in the open account, and warn unless the user can be taken to expect it."""
    account = _OPEN.get()
    if account is not None:
        if what in account:
            return
        account[what] = why
    if not is_expected:
        warnings.warn(f"{source}: {clause(what, why)}.", stacklevel=3)


def clause(what: str, why: str) -> str:
    """Put an entry into words."""
    return f"{what} is left out, since {why}"


def sentences(account: Account) -> list[str]:
    """Put all entries into words."""
    return [f"{clause(what[0].upper() + what[1:], why)}." for what, why in account.items()]
