"""A real PostgreSQL server on loopback, for the tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest

USER = "tester"
PASSWORD = "Tr0ub4dor-x9"


def find_programs():
    """The folder of PostgreSQL's programs, or None. Debian keeps it off the PATH."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    return next((Path(path).resolve().parent for path in reversed(found) if path), None)


class Server:
    password = PASSWORD

    def __init__(self, folder):
        self._folder = folder
        self._data = folder / "data"
        self._account = {}
        (folder / "password").write_text(PASSWORD)
        if os.name == "posix" and os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(folder, "nobody")
            self._account = {"user": "nobody", "group": 65534, "extra_groups": []}
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        login = ["--username", USER, "--pwfile", "password", "--auth", "scram-sha-256"]
        self._run("initdb", *login, "--encoding", "UTF8", "--no-locale", "--no-sync")
        with (self._data / "postgresql.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {self.port}\n"
                "unix_socket_directories = ''\nfsync = off\n"
            )

    def _run(self, program, *arguments):
        command = [find_programs() / program, "--pgdata", self._data, *arguments]
        subprocess.run(
            command, cwd=self._folder, check=True, stdout=subprocess.DEVNULL, **self._account
        )

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log", "log")

    def stop(self):
        """End every session at once. What was committed is kept."""
        if (self._data / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode", "fast")

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def log(self):
        return (self._folder / "log").read_text()

    def url(self, database="postgres"):
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_url(self):
        """The URL of a new, empty database."""
        name = f"test_{uuid.uuid4().hex}"
        self.execute(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)

    def connect(self, url, autocommit=True):
        """A connection of psycopg's."""
        import psycopg

        return psycopg.connect(url, autocommit=autocommit)

    def execute(self, url, statement, values=None):
        """Run and commit a statement, and return its rows if it has any."""
        with self.connect(url) as connection:
            cursor = connection.execute(statement, values)
            return cursor.fetchall() if cursor.description else None


@contextmanager
def running_server():
    with tempfile.TemporaryDirectory(prefix="dircomm-postgres-") as folder:
        server = Server(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres():
    if find_programs() is None:
        pytest.skip("install PostgreSQL's server, such as Debian's package postgresql")
    pytest.importorskip("psycopg", reason="install dircomm[sql]")
    with running_server() as server:
        yield server
