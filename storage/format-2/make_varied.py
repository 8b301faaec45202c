"""How varied.tar.xz was made, by the release that wrote format 2: python make_varied.py FOLDER.

It holds stores with the pasts that the tiny ones lack, and expected.json with the graph of each.
"""

import json
import random
import runpy
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import pyarrow as pa

import dircomm
from dircomm.store.manifest import FORMAT

FORMAT_1 = Path(__file__).parent.parent / "format-1/tiny.zarr"
READER = runpy.run_path(str(Path(__file__).parent.parent / "read_store.py"))
chance = random.Random(0)


def rows_of(day: int, weights: list[float]) -> list[tuple]:
    nodes = [f"node-{k}" for k in range(day, day + 12)]
    return [(*chance.sample(nodes, 2), chance.choice(weights), day) for _ in range(20)]


def table(rows: list[tuple]) -> pa.Table:
    names = ["source", "target", "weight", "day"][: len(rows[0])]
    return pa.table(list(zip(*rows, strict=True)), names=names)


def grow(net: dircomm.Network, weights: list[float], **times: str) -> None:
    """Three batches, of which the second is undone, and a removal."""
    batches = [[row[: 3 + len(times)] for row in rows_of(day, weights)] for day in range(3)]
    for day, rows in enumerate(batches):
        net.update(table(rows), batch_id=f"day {day}", **times)
    net.undo("day 1")
    net.update(table(batches[0][:4]), remove=True, **times)


def make_whole(net: dircomm.Network) -> None:
    grow(net, [1.0, 2.0, 0.0])


def make_timed(net: dircomm.Network) -> None:
    grow(net, [0.1, 0.7, 2.5], time="day")


def make_freed(net: dircomm.Network) -> None:
    """Its window has moved so far that the first days' rows may have been dropped."""
    for day in range(30):
        net.update(table(rows_of(day, [1.0, 2.0])), time="day", window=4)
    net.undo()


def make_migrated(net: dircomm.Network) -> None:
    """It still has the segments of format 1."""
    shutil.copytree(FORMAT_1, net.backend.location)
    grow(net, [0.5, 1.0])


def make_forgetful(net: dircomm.Network) -> None:
    """The segments of format 1 have become kept rows, and one of their nodes is forgotten."""
    make_migrated(net)
    net.forget(5)


def main(folder: Path) -> None:
    if FORMAT != 2:
        sys.exit("This dircomm does not write format 2.")
    expected = {}
    with (
        tempfile.TemporaryDirectory() as name,
        tarfile.open(folder / "varied.tar.xz", "x:xz") as archive,
    ):
        for make in (make_whole, make_timed, make_freed, make_migrated, make_forgetful):
            store = Path(name, make.__name__.removeprefix("make_") + ".zarr")
            make(net := dircomm.Network(store))
            stored, part = READER["Store"](store), net.partition()
            ids, arcs = stored.ids(), stored.graph().todok().items()
            expected[store.stem] = {
                "arcs": [[ids[source], ids[target], weight] for (source, target), weight in arcs],
                "labels": dict(zip(part.nodes.tolist(), part.labels.tolist(), strict=True)),
            }
            archive.add(store, store.name)
        Path(name, "expected.json").write_text(json.dumps(expected))
        archive.add(Path(name, "expected.json"), "expected.json")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
