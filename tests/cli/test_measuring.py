"""The commands score, communities and report."""

import json

import pytest
from small_towns import NORTH, SOUTH, detected
from typer.testing import CliRunner

from dircomm import InputError
from dircomm.cli.app import app


@pytest.fixture
def towns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return detected(tmp_path)


def printed(command, *options):
    result = CliRunner().invoke(app, [command, "towns.zarr", *options], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_score_prints_every_measure(towns, tmp_path):
    (tmp_path / "truth.txt").write_text("".join(f"{n} {n in NORTH}\n" for n in NORTH + SOUTH))
    scores = json.loads(printed("score", "--truth", "truth.txt", "--json"))
    likeness = ("nmi", "v_measure", "homogeneity", "completeness", "purity", "ari")
    assert scores == towns.score() | dict.fromkeys(likeness, 1.0) | {"truth_nodes": 7}
    lines = dict(map(str.split, printed("score", "--partition", "truth.txt").splitlines()))
    assert lines == {key: f"{scores[key]:.4f}" for key in ("modularity", "linkrank")}


def test_communities_prints_the_largest_or_writes_all(towns, tmp_path):
    assert printed("communities", "--top", "1").splitlines() == [
        "community  size  inside   in  out  conductance  leading nodes",
        "        0     4    15.5  0.5    1        0.075  ann, cat, dan",
    ]
    rows = json.loads(printed("communities", "--json"))["table"]
    assert rows == towns.community_table().to_pylist()
    assert not printed("communities", "-o", "all.jsonl")
    assert list(map(json.loads, (tmp_path / "all.jsonl").read_text().splitlines())) == rows
    with pytest.raises(InputError, match="--top"):
        printed("communities", "--top", "1", "-o", "all.csv")


def test_report_writes_the_page_that_it_names(towns, tmp_path):
    result = json.loads(printed("report", "-o", "towns.html", "--title", "Two towns", "--json"))
    assert result["bytes"] == (tmp_path / "towns.html").stat().st_size
    assert b"<h1>Communities in Two towns</h1>" in (tmp_path / "towns.html").read_bytes()
