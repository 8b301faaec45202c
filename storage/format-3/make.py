"""How the store and expected.json were made: python storage/format-3/make.py FOLDER.

It is the tiny store of format 2, made anew and then synced with the folder `arcs` beside it. The
committed copy stands for the stores that users have, so it is never made again.
"""

import csv
import json
import runpy
import sys
from pathlib import Path

import dircomm
from dircomm.store.arrays import writer
from dircomm.store.tables import layered_column, paged_list, parquet_files

FORMAT_2 = runpy.run_path(str(Path(__file__).parent.parent / "format-2/make.py"))
LATER = [("007", "late", 0.1), ("007", "late", 0.1), ("late", "7", 1.0)]


def write_csv(path: Path, rows: list) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        header = ["source", "target", "weight"]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main(folder: Path) -> None:
    # Small limits give so small a store several chunks, fences, layers, blocks and journal pages.
    writer.CHUNK_BYTES, writer.FENCED_FROM, paged_list._TAIL_BYTES = 1024, 32, 900
    layered_column._SMALL_LAYER = parquet_files._SMALL = 0
    if list(folder.glob("*.zarr")):
        sys.exit(f"{folder} has a store already.")
    net, source = dircomm.Network(folder / "tiny.zarr"), folder / "arcs"
    expected = FORMAT_2["make_tiny"](net)

    def note(part: dircomm.Partition) -> None:
        expected["batches"].append(part.summary()["batch"]["id"])
        expected["partitions"]["default"][part.version] = FORMAT_2["labels"](part)

    source.mkdir()
    arcs = [arc for arc in expected["arcs"] if "Zoë, Ltd" not in arc]
    write_csv(source / "1.csv", arcs)
    note(net.sync(source))  # it withdraws rows of earlier batches, those of the removal too
    write_csv(source / "2.csv", [*LATER, ("late", "wrong", 1.0)])
    note(net.sync(source))
    write_csv(source / "2.csv", LATER)
    note(net.sync(source))  # it withdraws a row of the sync before

    expected["ids"] = [*map(str, range(-8, 40)), "007", "late"]
    expected["arcs"] = [*arcs, *LATER]
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
