"""Which of a user's arguments are databases, and what to call them."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote
from uuid import uuid4

from dircomm.errors import InputError
from dircomm.readers.objects.frames import comes_from
from dircomm.urls import URL_OF_FILES, hide_password

if TYPE_CHECKING:
    import sqlalchemy as sa

POSTGRES_PATIENCE = {"connect_timeout": "30", "keepalives_idle": "60", "keepalives_interval": "10"}
_SQLITE_START = b"SQLite format 3\0"
_URL = re.compile(r"[a-z][\w+]+://", re.IGNORECASE)
_BARE_AT_SIGN = re.compile(r"[^/]*//[^:/]*:[^@]*@.*@", re.DOTALL)


@dataclass(frozen=True)
class Address:
    name: str
    """The URL without its password, or the path of a SQLite file."""
    url: "sa.URL" = field(repr=False)
    engine: "sa.Engine | None" = field(default=None, repr=False)
    """The user's own."""
    file: Path | None = None

    @property
    def short_name(self) -> str:
        return Path(self.file or self.url.database or self.url.get_backend_name()).name

    @property
    def identity(self) -> str:
        """What tells this database from others. Those in memory share a URL, so none is known."""
        is_in_memory = self.url.get_backend_name() == "sqlite" and not self.file
        return uuid4().hex if is_in_memory else str(self.file or self.name)

    @property
    def secrets(self) -> list[str]:
        """The password, and the values that `hide_password` would hide in the query string."""
        found = [str(self.url.password or "")]
        for key, values in self.url.normalized_query.items():
            found += values if hide_password(f"?{key}=x") != f"?{key}=x" else ()
        return list(filter(None, found))


def address_of(given: Any) -> Address | None:
    """None unless it is a database's URL, a SQLite file, or an engine or a URL of SQLAlchemy's."""
    if comes_from(given, "sqlalchemy"):
        import sqlalchemy as sa

        if isinstance(given, sa.Engine):
            return _of_url(given.url, given)
        return _of_url(given) if isinstance(given, sa.URL) else None
    if not isinstance(given, str | os.PathLike) or URL_OF_FILES.match(text := os.fspath(given)):
        return None
    if os.path.exists(path := os.path.expanduser(text)):
        return _of_file(path) if _is_sqlite_file(path) else None
    is_mistyped_url = hide_password(text) != text
    return _of_url(_parsed(text)) if _URL.match(text) or is_mistyped_url else None


def address_to_write(text: str) -> Address:
    """The address of a database's URL, or of the path of a SQLite file that need not exist yet."""
    import sqlalchemy as sa

    url = _parsed(text) if "://" in text else sa.URL.create("sqlite", database=text)
    return _of_url(url, must_exist=False)


def _is_sqlite_file(path: str) -> bool:
    if os.path.isfile(path):  # a pipe must not lose its first bytes
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(_SQLITE_START)) == _SQLITE_START
    return False


def _of_file(path: str) -> Address:
    import sqlalchemy as sa

    return _of_url(sa.URL.create("sqlite", database=path))


def _parsed(text: str) -> "sa.URL":
    import sqlalchemy as sa

    # After a bare @, the rest of a password would be taken for the host, and shown.
    if not _BARE_AT_SIGN.match(text):
        with suppress(sa.exc.ArgumentError, ValueError):
            return sa.make_url(text)
    shown = re.sub(r"(//[^:/@]*:)[^@]*$", r"\1***", hide_password(text))  # the @ may be missing
    raise InputError(
        f"{shown} is not a database's URL. Write it like postgresql://user:password@host:5432/name "
        "or sqlite:///arcs.db, with %40 for an @ in the password."
    )


def _of_url(url: "sa.URL", engine: "sa.Engine | None" = None, must_exist: bool = True) -> Address:
    path = url.database or ":memory:"
    is_in_memory = ":memory:" in path or url.query.get("mode") == "memory"
    if url.get_backend_name() != "sqlite" or is_in_memory:
        return Address(hide_password(url.render_as_string(hide_password=True)), url, engine)
    if url.query.get("uri") and path.startswith("file:"):
        path = unquote(path.removeprefix("file:").removeprefix("//"))
    if must_exist and not os.path.isfile(path):
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    return Address(path, url, engine, Path(path).resolve())
