"""How tiny.zarr and expected.json were made: python storage/format-1/make.py FOLDER.

The committed copy stands for the stores that users have, so it is never made again.
"""

import json
import sys
from itertools import permutations
from pathlib import Path

import pyarrow as pa

import dircomm
from dircomm.store.arrays import reader
from dircomm.store.tables import paged_list

CLIQUES = [range(start, start + 8) for start in range(-8, 40, 8)]
BATCHES = {
    "cliques": [(a, b, 1.0) for clique in CLIQUES for a, b in permutations(clique, 2)]
    + [(CLIQUES[k - 1][0], CLIQUES[k][1], 2.0) for k in range(len(CLIQUES))],
    "weights": [(0, 1, 0.5), (9, 9, 0.25), (0, 1, 0.25)],
    "removal": [(2, 3, 1.0), (0, 1, 0.5)],
    "text": [("007", "7", 0.1), ("7", "007", 3.0), ("Zoë, Ltd", "20", 1.0)],
}


def main(folder: Path) -> None:
    # Small limits give so small a store several chunks in an array, and journal pages.
    reader.CHUNK_BYTES, paged_list._TAIL_BYTES = 1024, 400
    if (folder / "tiny.zarr").exists():
        sys.exit(f"{folder} has a tiny.zarr already.")
    net, arcs, ids, partitions = dircomm.Network(folder / "tiny.zarr"), {}, [], {}

    def note(name: str, part: dircomm.Partition) -> None:
        partitions.setdefault(name, {})[part.version] = part.labels.tolist()

    for name, rows in BATCHES.items():
        table = pa.table(list(zip(*rows, strict=True)), names=["source", "target", "weight"])
        net.ingest(table, batch_id=name, remove=name == "removal")
        ids += sorted({end for row in rows for end in row[:2] if str(end) not in map(str, ids)})
        for source, target, weight in rows:
            arc = str(source), str(target)
            arcs[arc] = arcs.get(arc, 0) + (-weight if name == "removal" else weight)
        if name == "cliques":
            note("default", net.detect(resolution=0.1))  # low enough for a second level
        elif name == "removal":
            note("behind", net.detect("dlpa", name="behind"))
    note("default", net.update())
    expected = {
        "batches": list(BATCHES),
        "ids": list(map(str, ids)),
        "arcs": [[*arc, weight] for arc, weight in arcs.items() if weight],
        "partitions": partitions,
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
