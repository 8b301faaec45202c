import pytest
from database_kit import csv_rows
from typer.testing import CliRunner

from dircomm import InputError, Network
from dircomm.cli.app import app


def call(*words):
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout + result.stderr


@pytest.fixture(autouse=True)
def _arcs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arcs.csv").write_text("source,target\na,b\nb,a\nc,d\nd,c\n")


def test_each_command_writes_a_table_and_shows_no_password(postgres, postgres_database):
    out = "-o", postgres_database.url, "--json", "--into"
    shown = call("run", "arcs.csv", "--store", "net.zarr", *out, "run")
    for command in ("export", "communities", "changes"):
        shown += call(command, "net.zarr", *out, command)
    assert postgres.password not in shown
    nodes = csv_rows(Network("net.zarr").export)
    assert postgres_database.texts("run") == postgres_database.texts("export") == nodes
    assert [len(postgres_database.rows(name)) for name in ("communities", "changes")] == [2, 4]


def test_run_refuses_a_table_of_the_users_own_before_it_stores_anything(database):
    database.run("CREATE TABLE mine (one INT)")
    with pytest.raises(InputError, match="did not make"):
        call("run", "arcs.csv", "--store", "net.zarr", "-o", database.url, "--into", "mine")
    assert not Network("net.zarr").exists()
