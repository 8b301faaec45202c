"""How the two stores and expected.json were made: python storage/format-2/make.py FOLDER.

The committed copy stands for the stores that users have, so it is never made again.
"""

import json
import sys
from itertools import permutations
from pathlib import Path

import pyarrow as pa

import dircomm
from dircomm.store.arrays import writer
from dircomm.store.tables import layered_column, paged_list, parquet_files

CLIQUES = [range(start, start + 8) for start in range(-8, 40, 8)]
FORGOTTEN = 99
BATCHES = {
    "cliques": [(a, b, 1.0) for clique in CLIQUES for a, b in permutations(clique, 2)]
    + [(CLIQUES[k - 1][0], CLIQUES[k][1], 2.0) for k in range(len(CLIQUES))]
    + [(FORGOTTEN, 5, 1.0), (40, FORGOTTEN, 1.0)],
    "mistake": [(50, 51, 1.0), (51, 0, 2.0), (0, 1, 1.0)],
    "weights": [(0, 1, 0.5), (9, 9, 0.25), (0, 1, 0.25)],
    "removal": [(2, 3, 1.0), (0, 1, 0.5)],
    "text": [("007", "7", 0.1), ("7", "007", 3.0), ("Zoë, Ltd", "20", 1.0)],
}
STANDING = ["cliques", "weights", "removal", "text"]
DAYS = [
    (f"n{day}", f"n{day + k}", 1.0, f"2024-03-{day:02}") for day in range(1, 10) for k in (1, 2)
]


def table(rows: list[tuple]) -> pa.Table:
    names = ["source", "target", "weight", "day"][: len(rows[0])]
    return pa.table(list(zip(*rows, strict=True)), names=names)


def labels(part: dircomm.Partition) -> dict[str, int]:
    pairs = zip(part.nodes.tolist(), part.labels.tolist(), strict=True)
    return {str(node): label for node, label in pairs if node != FORGOTTEN}


def make_tiny(net: dircomm.Network) -> dict:
    partitions: dict[str, dict] = {}

    def note(name: str, part: dircomm.Partition) -> None:
        partitions.setdefault(name, {})[part.version] = labels(part)

    def ingest(name: str, **options: object) -> None:
        net.ingest(table(BATCHES[name]), batch_id=name, **options)

    ingest("cliques")
    note("default", net.detect(resolution=0.1, drift=1))  # low enough for a second level
    net.compact(keep=2)
    net.forget(FORGOTTEN)
    note("default", net.partition())
    ingest("mistake")
    note("default", net.update())
    ingest("weights", replace="mistake")
    ingest("removal", remove=True)
    note("default", net.update())
    note("behind", net.detect("dlpa", name="behind", fixed={0: 1, 40: 1}))
    ingest("text")
    note("default", net.update())
    arcs: dict[tuple[str, str], float] = {}
    for name in STANDING:
        for source, target, weight in BATCHES[name]:
            arc = str(source), str(target)
            arcs[arc] = arcs.get(arc, 0) + (-weight if name == "removal" else weight)
    return {
        "batches": list(BATCHES),
        "ids": [*map(str, range(-8, 41)), "007", "Zoë, Ltd"],
        "arcs": [[*arc, w] for arc, w in arcs.items() if w and str(FORGOTTEN) not in arc],
        "partitions": partitions,
    }


def make_window(net: dircomm.Network) -> list:
    """Its last day is undone, so the rows of the fifth have expired and come back."""
    net.update(table(DAYS), time="day", window="4d", step="1d")
    net.undo()
    return [row[:3] for row in DAYS if "2024-03-05" <= row[3] <= "2024-03-08"]


def main(folder: Path) -> None:
    # Small limits give so small a store several chunks, fences, layers, blocks and journal pages.
    writer.CHUNK_BYTES, writer.FENCED_FROM, paged_list._TAIL_BYTES = 1024, 32, 900
    layered_column._SMALL_LAYER = parquet_files._SMALL = 0
    if list(folder.glob("*.zarr")):
        sys.exit(f"{folder} has a store already.")
    expected = make_tiny(dircomm.Network(folder / "tiny.zarr"))
    expected["window"] = make_window(dircomm.Network(folder / "window.zarr"))
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
