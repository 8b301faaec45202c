"""Time the reading of ten million rows, and print the table in docs/input.md."""

import gzip
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from dircomm.readers import ReadOptions, open_batch

ROWS = 10_000_000


def write_files(folder: Path) -> None:
    draw = np.random.default_rng(0)
    ends = {end: pa.array(draw.integers(0, 10**6, ROWS)) for end in ("source", "target")}
    names = {k: pc.binary_join_element_wise("u", v.cast(pa.string()), "") for k, v in ends.items()}
    weight = {"weight": draw.integers(1, 10**4, ROWS) / 100}
    seconds = pa.array(draw.integers(16 * 10**8, 17 * 10**8, ROWS))
    plain = pyarrow.csv.WriteOptions(quoting_style="none")
    for name, columns in {
        "CSV": ends,
        "CSV with text ids": names,
        "CSV with decimal weights": ends | weight,
        "CSV with Unix times": ends | {"time": seconds},
        "CSV with ISO times": ends | {"time": seconds.cast(pa.timestamp("s"))},
    }.items():
        pyarrow.csv.write_csv(pa.table(columns), folder / name, plain)
    with open(folder / "CSV", "rb") as source, gzip.open(folder / "CSV in gzip", "wb", 1) as packed:
        shutil.copyfileobj(source, packed)
    pyarrow.parquet.write_table(pa.table(ends | weight), folder / "Parquet with weights")


def measure(path: Path) -> None:
    """The best of three passes, after one piece has loaded the compiled code."""
    options = ReadOptions(time="time") if "times" in path.name else None
    next(open_batch(path, options).read())
    process, seconds = psutil.Process(), []
    before = peak = process.memory_info().rss
    for _ in range(3):
        began = time.perf_counter()
        for _ in open_batch(path, options).read():
            peak = max(peak, process.memory_info().rss)
        seconds.append(time.perf_counter() - began)
    print(f"| {path.name} | {min(seconds):.2f} | {(peak - before) >> 20} MiB |")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            write_files(Path(name))
            for file in sorted(Path(name).iterdir()):
                subprocess.run([sys.executable, __file__, file], check=True)
