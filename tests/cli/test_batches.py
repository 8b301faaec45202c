"""How `dircomm batches` shows a sync."""

import pytest
from typer.testing import CliRunner

from dircomm.cli.app import app
from dircomm.outputs.summaries import describe_entry


def test_a_sync_is_listed_as_one_with_its_position(tiny3):
    lines = CliRunner().invoke(app, ["batches", tiny3.backend.location]).stdout.splitlines()
    assert lines[-1].endswith(
        "stands  sync: 0 new nodes, 0 new arcs, 1 row withdrawn, 1 arc removed, 1 node gone; "
        "source at 2 files, 3,377 bytes"
    )
    assert lines[1].endswith("stands  50 new nodes, 344 new arcs")


@pytest.mark.parametrize(
    ("position", "shown"),
    [({"rows": 1200}, "1,200 rows"), ({"delta_version": 0}, "Delta version 0")],
)
def test_each_kind_of_position_is_put_in_words(position, shown):
    batch = {"kind": "add", "new_nodes": 0, "added": 1, "positions": {"arcs": position}}
    assert describe_entry(batch) == f"0 new nodes, 1 new arc; source at {shown}"
