"""The Prefect block for a store. Servers and workers import this module, so it stays light."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from prefect.blocks.core import Block
from pydantic import Field, SecretStr, field_validator

from dircomm.errors import InputError

if TYPE_CHECKING:
    from dircomm.network import Network

SAVED = "block:"
"""A store given as `block:NAME` is the block saved under that name."""
_CHOOSING = ("method", "resolution", "seed", "trials", "drift")
_RESOURCES = ("memory", "workers", "scheduler")
_SECRETS = ("access_key_id", "secret_access_key", "session_token")


class DircommStore(Block):
    """A dircomm store, with the options and credentials for working on it.

    Example:
        ```python
        from dircomm.flows import sync_inbox

        sync_inbox(store="block:BLOCK_NAME", inbox="/data/incoming")
        ```
    """

    _block_type_name = "Dircomm Store"

    location: str = Field(description="A folder, or an s3:// URL.")
    name: str = Field(default="default", description="Which of the store's partitions.")
    method: str | None = Field(default=None, description="ilmdn, unless another is named.")
    resolution: float | Literal["auto"] | None = Field(
        default=None, description="Higher gives smaller communities."
    )
    seed: int | None = Field(default=None, description="One seed always gives one answer.")
    trials: int | None = Field(default=None, description="Keep the best of this many seeds.")
    drift: float | None = Field(
        default=None, description="The share of changed weight that calls for a full pass."
    )
    reading: dict[str, Any] = Field(
        default_factory=dict, description='How to read files, such as {"weight": "amount"}.'
    )
    memory: int | str | None = Field(default=None, description="A budget such as 2GB.")
    workers: int | None = Field(default=None, description="Threads, or local processes.")
    scheduler: str | None = Field(default=None, description="A Dask scheduler, or local.")
    endpoint: str | None = Field(default=None, description="The URL of an S3-compatible service.")
    region: str | None = Field(default=None, description="The bucket's region.")
    access_key_id: SecretStr | None = None
    secret_access_key: SecretStr | None = None
    session_token: SecretStr | None = None

    @field_validator("location", mode="before")
    @classmethod
    def _absolute(cls, location: Any) -> Any:
        return absolute(location) if isinstance(location, str | Path) else location

    def network(self) -> "Network":
        """The store, opened with these resources and credentials."""
        from dircomm.network import Network

        return Network(self.location, storage_options=self.storage(), **self._given(*_RESOURCES))

    def storage(self) -> dict[str, str]:
        """How to reach object storage. What is not set comes from the AWS_* variables."""
        secrets = {key: value.get_secret_value() for key, value in self._given(*_SECRETS).items()}
        return self._given("endpoint", "region") | secrets

    def choosing(self) -> dict[str, Any]:
        """The options for `detect` and `update`."""
        return self._given("name", *_CHOOSING)

    def overridden(self, options: Mapping[str, Any]) -> "DircommStore":
        """A copy with these options. Any that is not a field is an option for reading."""
        given = {key: value for key, value in options.items() if value is not None}
        own = {key: given.pop(key) for key in given.keys() & {"name", *_CHOOSING, *_RESOURCES}}
        return self.model_copy(update={**own, "reading": self.reading | given})

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


Store = str | Path | DircommStore


def absolute(place: str | Path) -> str:
    """A path or URL that means the same in a worker, which runs in a folder of its own."""
    text = os.fspath(place).removeprefix("file://")
    return text.rstrip("/") if "://" in text else str(Path(text).expanduser().absolute())


def as_block(store: Store) -> DircommStore:
    if isinstance(store, DircommStore):
        return store
    text = os.fspath(store)
    if not text.startswith(SAVED):
        return DircommStore(location=text)
    try:
        return cast(DircommStore, DircommStore.load(text.removeprefix(SAVED)))
    except ValueError as error:
        raise InputError(
            f"{text} cannot be loaded from the Prefect server. Save a DircommStore under that "
            f"name first. ({error})"
        ) from error
