"""How hundred.tar.xz was made, by dircomm at commit c2d0afe: python make_hundred.py FOLDER.

It holds `hundred.zarr`, a store after a run and 100 updates, and `expected.json`: its rows, and
what that release said of it. The committed copy is never made again.
"""

import json
import random
import sys
import tarfile
import tempfile
from pathlib import Path

import pyarrow as pa

import dircomm


def batch(chance: random.Random, count: int, nodes: int) -> list[tuple]:
    sources = [chance.randrange(nodes) for _ in range(count)]
    targets = [
        a // 12 * 12 + chance.randrange(12) if chance.random() < 0.85 else chance.randrange(nodes)
        for a in sources
    ]
    weights = chance.choices([1.0, 2.0, 0.5], k=count)
    return [(f"n{a}", f"n{b}", w) for a, b, w in zip(sources, targets, weights, strict=True)]


def grow(net: dircomm.Network) -> dict:
    chance, rows, labels = random.Random(0), [], {}
    for k in range(101):
        remove = k % 25 == 24
        new = rows[k : k + 4] if remove else batch(chance, 12 if k else 900, 144 + 2 * k)
        table = pa.table(list(zip(*new, strict=True)), names=["source", "target", "weight"])
        part = net.update(table, batch_id=f"batch {k}", remove=remove)
        rows += [(a, b, -w if remove else w) for a, b, w in new]
        labels[part.version] = part.labels.tolist()
    return {
        "rows": rows,
        "ids": part.nodes.tolist(),
        "labels": {v: labels[v] for v in net.info()["partitions"]["default"]["kept_versions"]},
        "batches": net.batches(),
        "history": net.history(),
    }


def unowned(member: tarfile.TarInfo) -> tarfile.TarInfo:
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        net = dircomm.Network(Path(name, "hundred.zarr"))
        Path(name, "expected.json").write_text(json.dumps(grow(net)))
        if net.info()["format"] != 1:
            sys.exit("This dircomm does not write format 1.")
        with tarfile.open(folder / "hundred.tar.xz", "x:xz") as archive:
            for member in ("expected.json", "hundred.zarr"):
                archive.add(Path(name, member), member, filter=unowned)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
