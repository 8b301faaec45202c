"""A backend on S3-compatible object storage."""

import os
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from dircomm.errors import DircommError, InputError, UnavailableError
from dircomm.store.backend import Bytes

try:
    import obstore
    from obstore import exceptions
    from obstore.store import S3Store
except ImportError as error:
    raise InputError(
        "A store at a URL needs the s3 extra. Install dircomm with [s3], or pip install obstore."
    ) from error

# A bucket has no locks, so a holder shows that it lives by writing its key again.
_RENEW_EVERY = timedelta(minutes=1)
_EXPIRES_AFTER = timedelta(hours=1)
_RETRY_FOR = timedelta(seconds=60)
_REFUSALS = ("301", "400", "401", "403", "404")  # asking again would not help


class Bucket:
    """Credentials and the endpoint come from `options`, or from the usual AWS_* variables."""

    durable = True

    def __init__(self, url: str, options: Mapping[str, Any] | None = None) -> None:
        if not re.match(r"s3://[\w.-]+(/|$)", url):
            raise InputError(f"{url}: a store is a folder, or a URL like s3://bucket/net.zarr.")
        self.location = url.rstrip("/")
        self.options = dict(options or {})

    def __reduce__(self) -> tuple[Any, ...]:
        return Bucket, (self.location, self.options)

    @cached_property
    def client(self) -> S3Store:
        endpoints = [value for key, value in self.options.items() if "endpoint" in key.lower()]
        endpoints += [os.environ.get(name, "") for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT")]
        plain = any(str(endpoint).startswith("http://") for endpoint in endpoints)
        bucket, _, prefix = self.location.removeprefix("s3://").partition("/")
        options = dict(self.options)
        options["client_options"] = {"allow_http": plain, **options.get("client_options", {})}
        options.setdefault("retry_config", {"max_retries": 5, "retry_timeout": _RETRY_FOR})
        return S3Store(bucket, prefix=prefix or None, **options)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn the client's errors into dircomm's."""
        try:
            yield
        except exceptions.BaseError as error:
            text = str(error).partition("Debug source:")[0]
            status = re.search(r"status code: ((\d{3})[\w ]*)", text)
            code = re.search(r"<Code>(\w+)</Code>", text)
            reason = text.splitlines()[0].rstrip(".")
            if status:
                reason = f"the server answered {status[1]}" + (f" ({code[1]})" if code else "")
            refused = status and status[2] in _REFUSALS and "RequestTimeout" not in reason
            if isinstance(error, exceptions.GenericError) and not refused:
                raise UnavailableError(f"{self.location} cannot be reached: {reason}.") from error
            raise InputError(
                f"{self.location}: {reason}. Check the bucket's name, the region and the "
                "credentials."
            ) from error

    def read(self, key: str) -> Bytes:
        with self.explained():
            return memoryview(obstore.get(self.client, key).bytes())

    def read_spans(self, key: str, starts: list[int], stops: list[int]) -> bytes:
        with self.explained():
            try:
                return b"".join(obstore.get_ranges(self.client, key, starts=starts, ends=stops))
            except exceptions.GenericError as error:
                if "range" not in str(error).partition("Debug source:")[0].lower():
                    raise
                return b""  # the object has been cut short

    def keeping(self, keys: Iterable[str]) -> "Bucket":
        return self

    def write(self, key: str, data: Bytes) -> None:
        with self.explained():
            obstore.put(self.client, key, bytes(data), use_multipart=False)

    def sync(self, keys: list[str]) -> None:
        """An object is durable once it is written."""

    def create(self, key: str, data: bytes) -> bool:
        with self.explained():
            try:
                obstore.put(self.client, key, data, mode="create")
            except exceptions.AlreadyExistsError:
                with suppress(FileNotFoundError):  # the rival's put may be unfinished, or cleared
                    return self.read(key) == data  # the client may repeat a put that got through
                return False
        return True

    def names(self, prefix: str) -> list[str]:
        with self.explained():
            found = obstore.list_with_delimiter(self.client, prefix or None)
        paths = [*found["common_prefixes"], *(item["path"] for item in found["objects"])]
        # Web consoles make a folder by writing an object under the folder's own name.
        return sorted(path.rsplit("/", 1)[-1] for path in paths if path != prefix.rstrip("/"))

    def remove(self, key: str) -> None:
        with self.explained(), suppress(FileNotFoundError):
            below = [item["path"] for page in obstore.list(self.client, key) for item in page]
            obstore.delete(self.client, below or key)

    @contextmanager
    def hold(self, key: str) -> Iterator[None]:
        done, in_doubt = threading.Event(), False

        def renew() -> None:
            while not done.wait(_RENEW_EVERY.total_seconds()):
                with suppress(DircommError):
                    if not self.is_held(key):
                        return  # what it kept may be gone, so it must not come back
                    self.write(key, b"")

        self.write(key, b"")
        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield
        except UnavailableError:
            in_doubt = True  # a commit that got no answer may yet land, so let the key expire
            raise
        finally:
            done.set()
            thread.join()
            if not in_doubt:
                with suppress(DircommError):
                    self.remove(key)

    def is_held(self, key: str) -> bool:
        with self.explained(), suppress(FileNotFoundError):
            age = datetime.now(UTC) - obstore.head(self.client, key)["last_modified"]
            if age < _EXPIRES_AFTER:
                return True
            self.remove(key)
        return False
