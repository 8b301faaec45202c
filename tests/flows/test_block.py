import asyncio
import json
import subprocess
import sys

import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect_probes import clique, drop, exported, sharing_the_server
from typer.testing import CliRunner

from dircomm import InputError, Network, UnavailableError
from dircomm.cli.app import app
from dircomm.flows import DircommStore


def test_prefect_finds_the_plugin_without_loading_the_library():
    script = (
        "import sys; from prefect.plugins import load_prefect_collections as load\n"
        "print(load()['dircomm'].DircommStore.get_block_type_slug())\n"
        "print({'numba', 'dircomm.network'} & sys.modules.keys())"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert lines == ["dircomm-store", "set()"]


def test_credentials_are_secrets_and_locations_are_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = DircommStore(location="net.zarr", region="here", secret_access_key="dummy-secret")
    assert block.location == str(tmp_path / "net.zarr")
    assert block.storage() == {"region": "here", "secret_access_key": "dummy-secret"}
    assert "dummy-secret" not in repr(block) + block.model_dump_json()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reading": {"wieght": "w"}}, "Did you mean 'weight'"),
        ({"resolutoin": 2}, "Did you mean 'resolution'"),
        ({"reading": {"header": "yes"}}, "header=True must be True or False"),
        ({"method": "lieden"}, "There is no method 'lieden'"),
        ({"memory": "lots"}, "memory= must be a size"),
    ],
)
def test_a_block_with_a_wrong_option_cannot_be_made_to_be_saved(options, message):
    with pytest.raises(InputError, match=message):
        DircommStore(location="net.zarr", **options)


def test_the_defaults_are_the_options_that_a_block_sets():
    assert DircommStore(location="net.zarr").defaults() == {"name": "default"}
    own = {"name": "n", "seed": 0, "window": "9d", "allow_gap": True, "memory": "1GB"}
    block = DircommStore(location="net.zarr", reading={"time": "day"}, region="here", **own)
    assert block.defaults() == own | {"time": "day"}


@sharing_the_server
def test_a_saved_block_names_the_store_of_every_command(server, store, inbox, monkeypatch):
    def dircomm(command, *arguments):
        line = [command, "block:mine", *arguments, "--json"]
        return json.loads(CliRunner().invoke(app, line, catch_exceptions=False).stdout)

    async def in_a_notebook():
        return Network("block:mine")

    monkeypatch.chdir(inbox)
    DircommStore(location=store, memory="3GB").save("mine")
    assert dircomm("ingest", drop(inbox / "1.csv", clique("abc")).name)["arcs"] == 6
    assert dircomm("detect")["communities"] == 1
    assert dircomm("update", drop(inbox / "2.csv", clique("def")).name)["communities"] == 2
    assert dircomm("undo")["nodes"] == 3
    assert dircomm("forget", "c")["nodes"] == 2
    assert dircomm("verify")["ok"]
    assert dircomm("info")["memory"]["budget"] == 3 * 10**9
    dircomm("export", "-o", "out.csv")
    assert exported("out.csv") == ["ab"]
    assert asyncio.run(in_a_notebook()).info()["store"] == str(store)
    assert sorted(path.name for path in inbox.iterdir()) == ["1.csv", "2.csv", "out.csv"]


@sharing_the_server
def test_a_block_that_is_not_there_gets_one_message_and_no_folder(server, inbox):
    file = drop(inbox / "1.csv", clique("abc"))
    command = [sys.executable, "-m", "dircomm", "ingest", "block:absent", file]
    done = subprocess.run(command, cwd=inbox, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "block:absent cannot be loaded" in done.stderr
    assert list(inbox.iterdir()) == [file]
    for name in ("block:", "block:Not a/name"):
        with pytest.raises(InputError, match="cannot be loaded"):
            Network(name)


def test_a_block_on_a_server_that_is_down_is_unavailable(no_server):
    with (
        temporary_settings({PREFECT_API_URL: no_server}),
        pytest.raises(UnavailableError, match="does not answer"),
    ):
        Network("block:mine")
