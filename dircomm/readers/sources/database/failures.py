"""What a database's driver raises, as dircomm's errors and without passwords."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from dircomm.errors import DircommError, InputError, UnavailableError
from dircomm.urls import HIDDEN

_REFUSED = re.compile(
    r"password|authentication|denied|login failed|pg_hba|not permitted|does not exist"
    r"|unknown database|invalid|unexpected keyword|not a database",
    re.IGNORECASE,
)
_PASSING = re.compile(
    r"is locked|canceling statement|deadlock|lock wait timeout|disk I/O error|out of memory"
    r"|(terminating|lost|closed the) connection|connection is (lost|closed)|gone away"
    r"|disk is full|no space left",
    re.IGNORECASE,
)


def connection_error(name: str, reason: str) -> DircommError:
    """Drivers give no codes for a failed connection, so its words must tell."""
    if _REFUSED.search(reason):
        return InputError(f"{name} refused the connection: {reason}. Check the URL.")
    return UnavailableError(f"{name} cannot be reached: {reason}.")


def statement_error(name: str, reason: str, is_connected: bool, done: str = "read") -> DircommError:
    if is_connected and not _PASSING.search(reason):
        return InputError(f"{name} cannot be {done}: {reason}.")
    return UnavailableError(f"{name} failed while it was {done}: {reason}.")


def reason_of(error: BaseException, secrets: Iterable[str] = ()) -> str:
    """The first line of a driver's message, which may have quoted a secret."""
    text = str(getattr(error, "orig", None) or error)
    for secret in secrets:
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", HIDDEN, text)
    line = text.strip().partition("\n")[0]
    return re.sub(r"^.*?\b(ERROR|FATAL): +|^\w+: \[libpq\] ", "", line).rstrip(".")


def raise_alone(error: DircommError) -> NoReturn:
    """Raise an error with no link to the one being handled, which may hold a password."""
    try:
        raise error from None
    finally:
        error.__context__ = None


@contextmanager
def explaining_cursor(name: str) -> Iterator[None]:
    """Turn the errors of any DB-API driver into dircomm's. They share only their classes' names."""
    try:
        yield
    except Exception as error:
        if not any(base.__name__ == "Error" for base in type(error).__mro__):
            raise
        raise_alone(statement_error(f"The {name}", reason_of(error), is_connected=True))
