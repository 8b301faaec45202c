"""A Prefect server of dircomm's own: on loopback, with its own database and no telemetry."""

import http.client
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from dircomm import host
from dircomm.errors import InputError, UnavailableError
from dircomm.flows.serve.child_processes import child_service
from dircomm.os_errors import explained

HOST = "127.0.0.1"
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# These belong to another server, and must neither reach this one nor lend it their database.
_FOREIGN = ("PREFECT_API_KEY", "PREFECT_PROFILE", "PREFECT_API_DATABASE_CONNECTION_URL")
_START_SECONDS = 180


def free_port(wanted: int = 0) -> int | None:
    """`wanted` if nothing listens there, or any free port for 0."""
    with suppress(OSError, OverflowError), socket.create_server((HOST, wanted)) as probe:
        return int(probe.getsockname()[1])
    return None


@contextmanager
def own_server(
    home: str | Path | None = None,
    port: int = 0,
    *,
    ui: bool = False,
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator[str]:
    """Run a server, point this process and its children at it, and yield its address.

    Enter the block before importing Prefect, which reports usage on import.

    Parameters
    ----------
    home : path, optional
        The folder of its database. The default is a temporary one.
    port : int
        Its port on 127.0.0.1, or 0 for any that is free.
    ui : bool
        Also serve Prefect's UI.
    meanwhile : callable
        It is called while the server starts.

    Yields
    ------
    str
        The server's address.

    Examples
    --------
    >>> from dircomm import flows
    >>> with flows.own_server():  # doctest: +SKIP
    ...     flows.update("votes.zarr", [("a", "b"), ("b", "a")])["nodes"]
    2
    """
    if not (chosen := free_port(port)):
        raise InputError(f"Port {port} is not free for the Prefect server. Choose another.")
    with ExitStack() as stack:
        home = home or stack.enter_context(  # on Windows a virus scanner may still hold a file
            tempfile.TemporaryDirectory(prefix="dircomm-prefect-", ignore_cleanup_errors=True)
        )
        folder, address = Path(home).expanduser().absolute(), f"http://{HOST}:{chosen}"
        with explained(str(folder)):
            folder.mkdir(parents=True, exist_ok=True)
            log = stack.enter_context((folder / "server.log").open("wb"))
        stack.enter_context(
            host.variables(dict.fromkeys(_FOREIGN) | _variables(folder, address, ui))
        )
        app = "--factory", "prefect.server.api.server:create_app", "--no-access-log"
        listen = "--host", HOST, "--port", str(chosen), "--timeout-graceful-shutdown", "3"
        process = stack.enter_context(child_service("uvicorn", *app, *listen, log=log))
        stack.enter_context(_settings())
        meanwhile()
        _await_health(process, chosen, folder / "server.log")
        stack.callback(_flush)
        yield address


def _variables(home: Path, address: str, ui: bool) -> dict[str, str]:
    bypass = ",".join(filter(None, [os.environ.get("no_proxy", os.environ.get("NO_PROXY")), HOST]))
    return {
        **NO_TELEMETRY,
        "no_proxy": bypass,
        "PREFECT_HOME": str(home),
        "PREFECT_PROFILES_PATH": str(home / "profiles.toml"),
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_UI_URL": address,
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        "PREFECT_SERVER_UI_ENABLED": str(ui),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # By default any web page that the user visits could create and run deployments.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
    }


@contextmanager
def _settings() -> Iterator[None]:
    """Read the environment again, in case Prefect was imported before it changed."""
    from prefect.context import SettingsContext
    from prefect.settings import Profile, Settings

    with SettingsContext(profile=Profile(name="dircomm"), settings=Settings()):
        yield


def _await_health(process: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        connection = http.client.HTTPConnection(HOST, port, timeout=5)
        with suppress(OSError, http.client.HTTPException), closing(connection):
            connection.request("GET", "/api/health")
            if connection.getresponse().status == http.HTTPStatus.OK:
                return
        time.sleep(0.2)
    last = log.read_text("utf-8", errors="replace").strip().splitlines()[-3:]
    raise UnavailableError(" ".join(["The Prefect server did not start.", *last]))


def _flush() -> None:
    """Send waiting logs and events now. At exit, Prefect would retry against a stopped server."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
