import os
import subprocess
import sys
import traceback

import pytest
from database_kit import csv_rows
from small_towns import arc_table, detected

from dircomm import InputError, UnavailableError
from dircomm.outputs.database import rows
from dircomm.outputs.destinations import check_out

WHOLE_OR_BY_CHANGES = pytest.mark.parametrize("options", [{}, {"level": 0}])


@pytest.fixture
def towns(tmp_path):
    return detected(tmp_path)


def grow(network):
    network.update(arc_table([("hal", "ann", 0.1)]))


def after_inserting(monkeypatch, action):
    insert = rows.insert
    monkeypatch.setattr(rows, "insert", lambda *given: (insert(*given), action()))


@pytest.mark.parametrize("is_remade", [False, True])
def test_a_table_of_the_users_own_is_left_alone(towns, database, is_remade):
    if is_remade:
        towns.export(database.url)
        database.run("DROP TABLE communities")
    database.run("CREATE TABLE communities (node TEXT PRIMARY KEY, community BIGINT)")
    database.run("INSERT INTO communities VALUES ('mine', 1)")
    for write in (check_out, towns.export, towns.partition().export):
        with pytest.raises(InputError, match="did not make the table 'communities'"):
            write(database.url)
    assert database.rows() == [{"node": "mine", "community": 1}]


@pytest.mark.parametrize(
    "made", ["VIEW communities AS SELECT 1 AS one", "TABLE dircomm_tables (one INT)"]
)
def test_a_view_and_a_table_named_like_the_records_are_left_alone(towns, database, made):
    database.run(f"CREATE {made}")
    with pytest.raises(InputError, match="did not make"):
        towns.export(database.url)


def test_a_table_with_an_added_column_is_left_alone(towns, database):
    towns.export(database.url)
    database.run("ALTER TABLE communities ADD COLUMN note TEXT")
    with pytest.raises(InputError, match="altered the columns"):
        towns.export(database.url, component=True)
    assert "note" in database.rows()[0]


def test_a_dropped_table_is_made_again(towns, database):
    for table in ("communities", "dircomm_tables"):
        towns.export(database.url)
        database.run(f"DROP TABLE {table}")
        towns.export(database.url)
        assert database.texts() == csv_rows(towns.export)
        assert len(database.rows("dircomm_tables")) == 1


@WHOLE_OR_BY_CHANGES
def test_grants_indexes_and_views_survive(towns, postgres_database, options):
    database = postgres_database
    towns.export(database.url)
    database.run("CREATE INDEX by_community ON communities (community)")
    database.run("CREATE VIEW seen AS SELECT * FROM communities")
    database.run("GRANT SELECT ON communities TO pg_monitor")
    grow(towns)
    towns.export(database.url, **options)
    with pytest.raises(InputError, match="depend"):
        towns.export(database.url, component=True)
    assert database.texts("seen") == csv_rows(towns.export, **options)
    assert database.run("SELECT has_table_privilege('pg_monitor', 'communities', 'SELECT')")[0][0]
    database.run("DROP INDEX by_community")


@WHOLE_OR_BY_CHANGES
def test_a_reader_sees_the_old_version_until_the_commit(towns, database, monkeypatch, options):
    towns.export(database.url)
    before, seen = database.rows(), []
    grow(towns)
    after_inserting(monkeypatch, lambda: seen.append(database.rows()))
    towns.export(database.url, **options)
    assert seen == [before]
    assert len(database.rows()) == len(before) + 1


@pytest.mark.parametrize("options", [{}, {"level": 0}, {"component": True}])
def test_a_kill_leaves_the_old_version(towns, database, options):
    towns.export(database.url)
    before = database.rows(), database.rows("dircomm_tables")
    grow(towns)
    script = f"""
import os, dircomm, sqlalchemy
sqlalchemy.Connection.commit = lambda self: os._exit(9)
dircomm.Network({towns.backend.location!r}).export({database.url!r}, **{options})
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert (database.rows(), database.rows("dircomm_tables")) == before
    towns.export(database.url, **options)
    assert database.texts() == csv_rows(towns.export, **options)


@pytest.mark.parametrize("name", ["Mixed Case", 'a"; DROP TABLE b; --', "100%s :x", "order"])
def test_any_text_can_name_a_table(towns, database, name):
    for _ in range(2):
        towns.export(database.url, into=name)
        assert database.texts('"' + name.replace('"', '""') + '"') == csv_rows(towns.export)
        grow(towns)


def test_a_table_may_lie_in_a_schema_that_exists(towns, postgres_database):
    database = postgres_database
    with pytest.raises(InputError, match="App"):
        check_out(database.url, into="App.groups")
    database.run('CREATE SCHEMA "App"')
    towns.export(database.url.replace("postgresql:", "postgres:"), into="App.groups")
    assert database.texts('"App".groups') == csv_rows(towns.export)
    with pytest.raises(InputError, match="63 bytes"):
        check_out(database.url, into="é" * 32)


def test_a_sqlite_file_may_be_named_by_its_path(towns, sqlite_database, tmp_path):
    check_out(tmp_path / "app.db")
    assert not (tmp_path / "app.db").exists()
    towns.export(tmp_path / "app.db")
    assert sqlite_database.texts() == csv_rows(towns.export)


@pytest.mark.parametrize(
    ("out", "options", "cause"),
    [
        ("out.csv", {"into": "t"}, "must be a database"),
        ("app.db", {"into": "a.b.c"}, "SCHEMA.TABLE"),
        ("app.db", {"into": ""}, "SCHEMA.TABLE"),
        ("app.db", {"into": "dircomm_tables"}, "own notes"),
        ("app.db", {"format": "csv"}, "for files"),
        ("sqlite:///missing/app.db", {}, "no folder"),
        ("sqlite://", {}, "in memory"),
        ("sqlite:///text.db", {}, "not a database"),
        ("nosuch://127.0.0.1/app", {}, "nosuch"),
        ("ftp://127.0.0.1/folder/out.csv", {}, "such as s3://"),
    ],
)
def test_a_bad_destination_is_refused(tmp_path, monkeypatch, out, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.db").write_text("source,target\n" * 100)
    with pytest.raises(InputError, match=cause):
        check_out(out, **options)
    assert os.listdir(tmp_path) == ["text.db"]


def told(error):
    """All that an error and those behind it can show."""
    texts = traceback.format_exception(error)
    while error := error.__cause__ or error.__context__:
        texts.append(repr(error))
    return "".join(texts)


def test_no_error_and_no_record_has_the_password(towns, postgres, postgres_database):
    url = postgres_database.url
    wrong = url.replace(postgres.password, postgres.password + "x")
    for out in (
        wrong,
        url + "_missing",
        url + "?nosuch=1",
        url.replace("127.0.0.1:", "127.0.0.1:x"),
    ):
        with pytest.raises(InputError) as caught:
            towns.export(out)
        assert postgres.password not in told(caught.value)
    with pytest.raises(InputError, match="written as a file") as caught:
        towns.report(url)
    assert postgres.password not in told(caught.value)
    result = towns.export(url)
    assert postgres.password not in repr([result, postgres_database.rows("dircomm_tables")])


def test_a_database_that_goes_away_is_unavailable(towns, postgres, postgres_database, monkeypatch):
    database = postgres_database
    towns.export(database.url)
    before, insert = database.rows(), rows.insert
    grow(towns)
    monkeypatch.setattr(rows, "insert", lambda *given: (postgres.stop(), insert(*given)))
    try:
        for _ in ("in the middle", "from the start"):
            with pytest.raises(UnavailableError) as caught:
                towns.export(database.url)
            assert postgres.password not in told(caught.value)
    finally:
        postgres.start()
    assert database.rows() == before


def test_a_user_who_may_not_write_is_told_before_the_work(postgres_database):
    read_only = postgres_database.url + "?options=-c%20default_transaction_read_only%3Don"
    with pytest.raises(InputError, match="read-only"):
        check_out(read_only)
