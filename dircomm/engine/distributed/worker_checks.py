"""Whether a cluster's processes can do a job. A task that a worker cannot unpickle would end it.

So the first question needs only the standard library to arrive, and is answered in plain strings.
It reaches a process without dircomm, or with another Python.
"""

import pickle
from collections.abc import Iterable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from distributed import Client

from dircomm.engine.distributed import installed_versions
from dircomm.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from dircomm.store.arrays.scratch_space import Scratch

_QUESTION = f"{installed_versions.__name__}:INSTALLED"
_MARK = b"here"


def check_scheduler(client: Client) -> None:
    """Raise InputError unless the scheduler, which unpickles every task, has what we have."""
    process = f"The Dask scheduler at {getattr(client.scheduler, 'address', 'its address')}"
    try:
        answer = client.run_on_scheduler(resolve_name, _QUESTION)
    except Exception as error:
        if isinstance(error, OSError) or client.status != "running":
            raise UnavailableError("The connection to the Dask scheduler is closed.") from error
        answer = error
    _compare(process, answer)


def check_workers(
    client: Client, addresses: Iterable[str], scratch: "Scratch | None" = None
) -> list[str]:
    """Raise InputError unless these workers have what we have, and can read `scratch` if given.

    Returns those that passed. A worker that has left in the meantime is not among them.
    """
    answers = _ask(client, addresses, resolve_name, _QUESTION)
    for address, answer in answers.items():
        _compare(f"The Dask worker at {address}", answer)
    if scratch and answers:
        key = scratch.new_key()
        scratch.backend.write(key, _MARK)
        scratch.backend.finish_writes()
        answers = _ask(client, answers, _obstacle, pickle.dumps(scratch.backend), key)
        for address, obstacle in answers.items():
            failure = f"The Dask worker at {address} cannot read {scratch.backend.location}"
            if isinstance(obstacle, Exception):
                raise UnavailableError(f"{failure}: {obstacle}") from obstacle
            if obstacle:
                raise InputError(
                    f"{failure}: {obstacle.rstrip('.')}. Workers need the store on a shared disk "
                    "at the same path, or on S3 with the s3 extra and keys of their own."
                )
    return list(answers)


def _ask(client: Client, addresses: Iterable[str], *call: Any) -> dict[str, Any]:
    """Each worker's answer or error, without the workers that could not be reached."""
    try:
        answers = client.run(*call, workers=list(addresses), on_error="return")
    except OSError as error:
        raise UnavailableError(f"The Dask cluster failed: {error}") from error
    return {address: one for address, one in answers.items() if not isinstance(one, OSError)}


def _obstacle(pickled_backend: bytes, key: str) -> str | None:
    """On a worker: why it cannot read `key`. Unpickling a backend may itself need a package."""
    try:
        if bytes(pickle.loads(pickled_backend).read(key)) == _MARK:
            return None
    except FileNotFoundError:
        pass
    except (ImportError, OSError, InputError) as error:
        return str(error) or type(error).__name__
    return "the folder is not there"


def _compare(process: str, answer: Any) -> None:
    ours = installed_versions.INSTALLED
    remedy = f"Install this program's dircomm, {ours['dircomm']}, there and restart it."
    if isinstance(answer, ModuleNotFoundError) and (answer.name or "").startswith("dircomm."):
        raise InputError(f"{process} has another version of dircomm. {remedy}")
    if isinstance(answer, Exception):
        raise InputError(f"{process} cannot import dircomm: {answer}. {remedy}")
    for name, version in ours.items():
        if (theirs := answer.get(name)) == version:
            continue
        if theirs is None:
            raise InputError(f"{process} lacks {name}. Install it there, and restart the process.")
        raise InputError(
            f"{process} has {name} {theirs}, but this program has {version}. "
            f"Install the same {name} for both, and restart whichever you changed."
        )
