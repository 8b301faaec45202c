"""The command line, run as a process."""

import json
import os
import subprocess
import sys

import pytest

GRAPH = {"nodes", "arcs", "total_weight", "version"}
RESULT = {"communities", "components", "modularity", "resolution", "levels", "converged", "seconds"}
COMMAND = [sys.executable, "-m", "dircomm"]


@pytest.fixture
def dircomm(tmp_path):
    (tmp_path / "a.csv").write_text("from,to\na,b\nb,c\nc,a\nc,007\n007,7\n7,NA\nNA,007\nNA,g\n")
    (tmp_path / "b.csv").write_text("from,to\nx,y\ny,x\n")

    def run(line, status=0, **options):
        words = [*COMMAND, *line.split()]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_run_prints_csv_largest_community_first(dircomm):
    done = dircomm("run a.csv")
    assert done.stdout == "node,community\n7,0\n007,0\nNA,0\na,1\nb,1\nc,1\ng,0\n"
    assert "2 communities among 7 nodes and 8 arcs" in done.stderr


def test_redirected_streams_hold_any_id_whatever_the_code_page(dircomm, tmp_path):
    (tmp_path / "c.csv").write_text("from,to\n東京,Łódź\nŁódź,東京\n", "utf-8")
    windows = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "utf-8"}
    assert "東京" in dircomm("run c.csv --store s", **windows).stdout
    assert "Łódź" in dircomm("node s 東京", **windows).stdout
    assert "大阪" in dircomm("node s 大阪", status=2, **windows).stderr


def test_run_reads_standard_input_and_prints_json(dircomm):
    result = json.loads(dircomm("run - --json --undirected", input="1 2\n3 4\n").stdout)
    assert result.keys() >= GRAPH | RESULT
    assert (result["arcs"], result["modularity"]) == (4, 0.5)


def test_a_store_grows_through_the_commands(dircomm, tmp_path):
    def result(line):
        return json.loads(dircomm(f"{line} --json").stdout)

    assert result("ingest s a.csv").keys() >= GRAPH
    assert "--batch-id" in dircomm("ingest s a.csv").stderr
    assert result("detect s --method leiden").keys() >= GRAPH | RESULT
    update = result("update s b.csv")
    assert update.keys() >= GRAPH | RESULT
    assert (update["version"], update["nodes"], update["moved"]) == (2, 9, 0)
    assert update["events"] == [{"kind": "born", "community": 2, "size": 2}]
    assert dircomm("export s --changed").stdout == "node,community\nx,2\ny,2\n"
    assert result("export s --version 1 --component -o old.tsv")["rows"] == 7
    assert (tmp_path / "old.tsv").read_text().startswith("node\tcommunity\tcomponent\n7\t0\t0\n")
    assert "2 (2 nodes) was born" in dircomm("history s").stdout
    assert result("history s --node x") == {"history": [{"version": 2, "community": 2}]}
    assert result("compact s --keep 1")["partitions"]["default"]["kept_versions"] == [2]
    assert "9 nodes and 10 arcs" in dircomm("info s").stdout


def test_bad_input_gets_one_message_and_leaves_the_store_unchanged(dircomm, tmp_path):
    dircomm("run a.csv --store s -o out.csv")
    (tmp_path / "short.csv").write_text("source,target\n1,2\n3\n")
    (tmp_path / "minus.csv").write_text("source,target,weight\n1,2,1\n2,3,-3\n")
    before = files_in(tmp_path)
    for line, cause in {
        "update s b.csv nowhere.csv": "nowhere.csv",
        "update s b.csv short.csv": "short.csv, line 3",
        "ingest s minus.csv": "minus.csv, line 3",
        "ingest . b.csv": "is not a dircomm store",
        "ingest a.csv b.csv": "is a file, not a store",
        "detect nowhere": "There is no store",
        "update s b.csv --memory 5MB": "Use --memory",
        "export s --level 9": "There is no level 9",
        "export s --name other": "no partition named 'other'",
        "run b.csv -o ./b.csv": "would overwrite the arcs",
        "ingest other s": "is a dircomm store",
        "run b.csv --store s -o missing/out.csv": "missing",
    }.items():
        done = dircomm(line, status=2)
        assert done.stderr.count("Error: ") == 1
        assert cause in done.stderr
        assert not done.stdout
    assert files_in(tmp_path) == before


def test_an_export_says_when_its_partition_is_behind(dircomm):
    dircomm("update s a.csv")
    dircomm("ingest s b.csv")
    assert "is of version 1, and the store is at version 2" in dircomm("export s").stderr


def test_generated_communities_are_found_again(dircomm):
    dircomm("generate lfr -o g.parquet --truth t.csv --nodes 1000 --mixing 0.2")
    dircomm("run g.parquet --store s --resolution auto --json")
    assert json.loads(dircomm("score s --truth t.csv --json").stdout)["nmi"] > 0.99


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress(dircomm, tmp_path):
    import pty

    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    words = [*COMMAND, "run", "a.csv", "-o", "out.csv"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        while b"Modularity" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert b"Sorting arcs" in shown


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import dircomm.cli", {"numpy", "numba", "pyarrow", "prefect", "rich"}),
        ("import dircomm; dircomm.Network", {"prefect", "plotly", "pandas", "distributed"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, absent):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not absent & set(loaded)


def test_local_workers_run_our_dircomm_and_not_one_in_the_working_folder(tmp_path):
    (tmp_path / "dircomm").mkdir()
    (tmp_path / "dircomm" / "__init__.py").write_text("")
    (tmp_path / "arcs.txt").write_text("1 2\n2 1\n3 4\n4 3\n")
    line = [sys.executable, "-P", "-m", "dircomm", "run", "arcs.txt", "--scheduler", "local"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "node,community\n1,0\n2,0\n3,1\n4,1\n", done.stderr
