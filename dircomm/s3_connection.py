"""The clients for a prefix on S3: their credentials, their time limits and their errors."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from dircomm.errors import InputError, UnavailableError
from dircomm.host import S3_ENDPOINT_VARIABLES

try:
    from obstore import exceptions as exceptions
    from obstore.store import S3Store
except ImportError as error:
    raise InputError(
        "An s3:// URL needs the s3 extra. Install dircomm with [s3], or pip install obstore."
    ) from error

_SILENCE = timedelta(seconds=30)
"""A connection that says nothing for so long is dead. One that trickles may take its time."""
_SENT_PER_SILENCE = 1 << 18
_LONGEST_TRANSFER = timedelta(days=7)  # obstore's limit can be raised, but not lifted
_RETRY_FOR = timedelta(seconds=60)
_REFUSALS = ("301", "400", "401", "403", "404")  # asking again would not help


def message_of(error: BaseException) -> str:
    return str(error).partition("Debug source:")[0]


class S3Connection:
    """Credentials and the endpoint come from `options`, or from the usual AWS_* variables."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        if not re.match(r"s3://[\w.-]+(/|$)", url):
            raise InputError(f"{url}: a store is a folder, or a URL like s3://bucket/net.zarr.")
        self.location = "s3://" + "/".join(filter(None, url.split("/")[1:]))
        self.options = dict(options)
        self._clients: dict[int, S3Store] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return S3Connection, (self.location, self.options)

    @contextmanager
    def client(self, sending: int = 0) -> Iterator[S3Store]:
        """The client for a request that sends so many bytes. Its errors become dircomm's.

        A server is silent until an upload is complete, so a larger one is given longer.
        """
        patience = 1 << (sending // _SENT_PER_SILENCE).bit_length()
        bucket, _, prefix = self.location.removeprefix("s3://").partition("/")
        try:
            if patience not in self._clients:
                options = self._settings(_SILENCE * patience)
                self._clients[patience] = S3Store(bucket, prefix=prefix or None, **options)
            yield self._clients[patience]
        except exceptions.BaseError as error:
            raise self._explained(error) from error

    def _settings(self, silence: timedelta) -> dict[str, Any]:
        options = dict(self.options)
        given = _by_plain_name({**(options.get("config") or {}), **options})
        endpoints = [value for key, value in given.items() if "endpoint" in key]
        endpoints += [os.environ.get(name, "") for name in S3_ENDPOINT_VARIABLES]
        own = _by_plain_name(options.get("client_options") or {})
        limits = {} if "timeout" in own else {"timeout": _LONGEST_TRANSFER, "read_timeout": silence}
        is_plain = any(str(endpoint).startswith("http://") for endpoint in endpoints)
        options["client_options"] = {"allow_http": is_plain, **limits, **own}
        options.setdefault("retry_config", {"max_retries": 5, "retry_timeout": _RETRY_FOR})
        keys = {name: given.get(name) for name in ("access_key_id", "secret_access_key")}
        has_stray_token = os.environ.keys() & {"AWS_SESSION_TOKEN", "AWS_TOKEN"}
        if has_stray_token and all(keys.values()) and not given.keys() & {"session_token", "token"}:
            # obstore would add the environment's token, which belongs to other keys.
            credential = {**keys, "token": None, "expires_at": None}
            options.setdefault("credential_provider", lambda: credential)
        return options

    def _explained(self, error: Exception) -> Exception:
        text = message_of(error)
        if isinstance(error, exceptions.InvalidPathError):
            odd = text.splitlines()[0].partition(": ")[2]
            return InputError(f"{self.location}: {odd}. Rename or remove what has that key.")
        status = re.search(r"status code: ((\d{3})[\w ]*)", text)
        code = re.search(r"<Code>(\w+)</Code>", text)
        reason = text.splitlines()[0].rstrip(".")
        if status:
            reason = f"the server answered {status[1]}" + (f" ({code[1]})" if code else "")
        refused = status and status[2] in _REFUSALS and "RequestTimeout" not in reason
        if isinstance(error, exceptions.GenericError) and not refused:
            return UnavailableError(f"{self.location} cannot be reached: {reason}.")
        advice = "Check the bucket's name, the region and the credentials."
        return InputError(f"{self.location}: {reason}. {advice}")


def _by_plain_name(options: Mapping[str, Any]) -> dict[str, Any]:
    """obstore takes a name in either case, and with or without `aws_`."""
    return {key.lower().removeprefix("aws_"): value for key, value in options.items()}
