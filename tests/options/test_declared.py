"""Each option is declared once, and a type checker, `help` and the checks all see it."""

import inspect
import os
import pydoc
import re
import subprocess
import sys

import pytest
from oracles import BRIDGE, matrix, table
from store_kit import ROOT

import dircomm
from dircomm.options.declaration import members
from dircomm.options.reading import Following
from dircomm.readers.batch import ReadOptions

CALLS = """
dircomm.detect("a.csv", "leiden", resolution="auto", trials=2, weight="w", memory="1GB"{})
net.ingest("a.csv", remove=True, batch_id="b", source=1, workers=2{})
net.detect("lpa", seed=1, fixed={{"a": 1}}, drift=0.1, name="n"{})
net.run("a.csv", method="louvain", undirected=True{})
net.update("a.csv", refresh=True, decimal=","{})
net.partition(version=1, memory=10**9{})
net.export("o.csv", level=0, changed=True, raw=True{})
net.score("t.csv", level=0, scheduler="local"{})
net.community_table(leaders=1, workers=1{})
net.report("r.html", title="t"{})
net.node("a", as_of="2024", nodes="n.csv", label="name"{})
net.changes(3, out="c.csv", raw=True{})
net.history(node="a"{})
net.info(memory="1GB"{})
net.compact(keep=1{})
net.verify(workers=1{})
""".strip().splitlines()


def test_mypy_passes_the_right_keywords_and_flags_a_misspelt_one(tmp_path):
    pytest.importorskip("mypy", reason="install the lint extra")
    right, wrong = ([call.format(more) for call in CALLS] for more in ("", ', wieght="w"'))
    lines = ["import dircomm", 'net = dircomm.Network("s")', *right, *wrong]
    (tmp_path / "script.py").write_text("\n".join(lines))
    # What other libraries' types say has no bearing on the keywords.
    (tmp_path / "mypy.ini").write_text("[mypy]\nno_site_packages = True\nfollow_imports = silent")
    command = [sys.executable, "-m", "mypy", "script.py"]
    environment = os.environ | {"MYPYPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    errors = re.findall(r"^script.py:(\d+): error: (.*)", done.stdout, re.M)
    assert [lines[int(number) - 1] for number, _ in errors] == wrong, done.stdout
    assert all('Unexpected keyword argument "wieght"' in text for _, text in errors)


def test_help_lists_each_option_with_its_sentence():
    assert re.search(r"weight : str or int\s+The weight column.", pydoc.render_doc(dircomm.detect))
    assert inspect.signature(dircomm.Network.update).parameters["refresh"].annotation is bool


def test_the_reading_options_and_their_defaults_agree():
    assert members(Following) == members(ReadOptions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wieght": "w"}, "no option 'wieght' here. Did you mean 'weight'"),
        ({"weight": False}, "no_weight=True"),
        ({"source": 1.5}, "source= must be text or a whole number, not 1.5"),
        ({"undirected": "no"}, "undirected=True must be True or False"),
        ({"delimiter": 9}, "delimiter= must be text"),
        ({"method": ["lpa"]}, "method= must be text"),
        ({"seed": True}, "seed= must be a whole number from 0"),
        ({"resolution": "high"}, "resolution= must be `auto` or a number"),
        ({"memory": "lots"}, "memory= must be a size"),
        ({"scheduler": 8786}, "scheduler= must be"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(tmp_path, options, message):
    network = dircomm.Network(tmp_path / "s")
    for call in (network.run, network.update, dircomm.detect):
        for graph in (table(BRIDGE), matrix(BRIDGE)):
            with pytest.raises(dircomm.InputError, match=re.escape(message)):
                call(graph, **options)
    assert not network.exists()


def test_a_networks_defaults_reach_the_verbs_that_take_them(tmp_path):
    network = dircomm.Network(tmp_path / "s")
    network.defaults = {"name": "ours", "method": "lpa", "undirected": True, "format": "text"}
    (tmp_path / "arcs").write_text("a b\nb c\n")
    assert network.ingest(tmp_path / "arcs")["arcs"] == 4
    assert (network.detect().method, network.detect("leiden").method) == ("lpa", "leiden")
    assert network.export(tmp_path / "out.csv")["name"] == "ours"
    assert network.history() == network.history("ours")
    assert network.detect(name="other").summary()["name"] == "other"
