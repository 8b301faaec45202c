"""`--op`: a feed's additions and deletions count in order, in one batch."""

import random
from collections import Counter

import pandas as pd
import pytest
from store_kit import arcs_of

from dircomm import InputError, Network


def feed(rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight", "op"])


def played(rows):
    arcs = Counter()
    for source, target, weight, op in rows:
        change = -weight if op == "d" else weight
        arc = str(source), str(target)
        arcs[arc] = max(arcs[arc] + change, 0)
    return dict(+arcs)


def random_feed(chance):
    return [
        (chance.randrange(4), chance.randrange(4), chance.randint(1, 3), chance.choice("ccd"))
        for _ in range(chance.randint(8, 25))
    ]


@pytest.fixture
def net(tmp_path):
    return Network(tmp_path / "net.zarr")


@pytest.mark.parametrize("seed", range(3))
def test_the_graph_is_what_playing_the_rows_one_by_one_gives(net, seed):
    chance, rows = random.Random(seed), []
    for version in range(1, 5):
        new = random_feed(chance)
        net.update(feed(new), op="op")
        assert (arcs_of(net), net.info()["version"]) == (played(rows + new), version)
        rows += new
    net.undo()
    assert arcs_of(net) == played(rows[: -len(new)])
    assert net.verify()["damage"] == []


@pytest.mark.parametrize("seed", range(3))
def test_a_feed_is_followed_as_it_grows_and_is_rewritten(net, tmp_path, seed):
    chance, rows, path = random.Random(seed), [], tmp_path / "feed.csv"
    for step in range(7):
        rows = rows[step == 3 :] + random_feed(chance)
        text = feed(rows).to_csv(index=False)
        path.write_text(text.rstrip() if step == 5 else text)
        net.sync(path, op="op", allow_shrink=True)
        assert arcs_of(net) == played(rows)
    assert net.verify()["damage"] == []


@pytest.mark.parametrize(
    "marks",
    [
        ("c", "d"),
        ("INSERT", "DELETE"),
        ("update_postimage", "update_preimage"),
        ("+", "-"),
        (1, -1),
        (False, True),
    ],
)
def test_every_spelling_of_a_deletion_deletes(net, marks):
    rows = pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, 2], "op": [marks[0], *marks]})
    net.update(rows, op="op")
    assert arcs_of(net) == {("2", "3"): 1}


@pytest.mark.parametrize(
    ("name", "marks"), [("_change_type", ["insert", "delete"]), ("is_deleted", [False, True])]
)
def test_a_column_that_plainly_marks_deletions_is_not_ignored_in_silence(net, caplog, name, marks):
    net.update(pd.DataFrame({"source": [1, 1], "target": [2, 2], name: marks}))
    assert f'op="{name}"' in caplog.text


def test_a_feed_cannot_go_with_a_window(net):
    rows = feed([(1, 2, 1, "c")]).assign(day=1)
    with pytest.raises(InputError, match="window"):
        net.update(rows, op="op", time="day", window=5)
    assert not net.exists()
