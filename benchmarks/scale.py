"""Measure large graphs under a memory budget, and write the tables into docs/large-graphs.md.

    python benchmarks/scale.py [TABLE...]

It needs about 12 GB of disk under benchmarks/work, or under DIRCOMM_WORK.
"""

import filecmp
import re
import subprocess
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from kit import graphs
from kit.meters import DIRCOMM, alternate, megabytes, process
from kit.page import table
from kit.runner import main

import dircomm
from dircomm.engine.memory_plan import parse_size
from dircomm.generators import LFR, write_lfr

BUDGET = ["--memory", "1GB"]


def growth() -> str:
    rows, out, ample_out = [], graphs.WORK / "labels.csv", graphs.WORK / "ample.csv"
    process(DIRCOMM, "run", graphs.generated(10**7), "-o", out, "--memory", "500MB")  # compile
    for arcs in (10**6, 10**7, 10**8):
        store = graphs.new_store("scale")
        steps = [process(DIRCOMM, "ingest", store, graphs.generated(arcs), *BUDGET)]
        steps.append(process(DIRCOMM, "detect", store, *BUDGET))
        steps.append(process(DIRCOMM, "export", store, "-o", out, *BUDGET))
        size = graphs.size_on_disk(store)
        steps.append(process(DIRCOMM, "detect", store, "--name", "ample", "--memory", "16GB"))
        process(DIRCOMM, "export", store, "--name", "ample", "-o", ample_out)
        cells = [f"{step.seconds:.1f} s, {megabytes(step.peak)}" for step in steps]
        same = "identical" if filecmp.cmp(out, ample_out, shallow=False) else "**different**"
        ratio = f"{steps[1].seconds / steps[3].seconds:.2f}"
        rows.append([f"{arcs:,}", *cells, ratio, same, megabytes(size)])
    heads = ["Arcs", "`ingest`", "`detect`", "`export`", "`detect`, 16GB", "1GB ÷ 16GB", "Labels"]
    return table([*heads, "Store"], rows)


def text_ids() -> str:
    path = graphs.WORK / "text-ids.parquet"
    if not path.exists():
        schema = pa.schema({"source": pa.string(), "target": pa.string()})
        with pq.ParquetWriter(path, schema) as writer:
            for ends in LFR(5_000_000, mixing=0.3).arcs():
                texts = [pa.array(end).cast(pa.string()) for end in ends]
                names = [pc.binary_join_element_wise("user", text, "-") for text in texts]
                writer.write_table(pa.table(names, schema=schema))
    done = process(DIRCOMM, "ingest", graphs.new_store("scale"), path, *BUDGET)
    return (
        "With text ids such as `user-4711`, from Parquet, the ingest of 100,000,000 arcs peaks at "
        f"{megabytes(done.peak)}."
    )


def small_components() -> str:
    sources, targets = graphs.generated_arcs(10**7)
    random, first = np.random.default_rng(0), sources.max() + 1
    sizes = random.integers(2, 9, size=100_000)
    starts, nodes = np.repeat(np.cumsum(sizes) - sizes, sizes), np.arange(sizes.sum())
    rings = first + nodes, first + starts + (nodes - starts + 1) % np.repeat(sizes, sizes)
    names = random.permutation(first + len(nodes))
    both = [names[np.concatenate(pair)] for pair in zip((sources, targets), rings, strict=True)]
    networks = {}
    for title, ends in {"The large one alone": (sources, targets), "With the small": both}.items():
        networks[title] = dircomm.Network(graphs.new_store(f"components-{len(networks)}"))
        networks[title].run(pa.table(list(ends), names=["source", "target"]))
    found = alternate({title: partial(network.detect) for title, network in networks.items()}, 5)
    facts = {title: (time, parts[0].summary()) for title, (time, parts) in found.items()}
    costs = [time / summary["arcs"] for time, summary in facts.values()]
    rows = [
        [title, f"{s['components']:,}", f"{s['arcs']:,}", f"{time:.2f} s", f"{cost / costs[0]:.2f}"]
        for (title, (time, s)), cost in zip(facts.items(), costs, strict=True)
    ]
    return table(["", "Components", "Arcs", "`detect`", "Relative cost per arc"], rows)


def within_plan() -> str:
    """Each job gets the least budget that it accepts, on a graph with many nodes for its arcs."""
    arcs, batch = graphs.WORK / "sparse.parquet", graphs.WORK / "batch.txt"
    write_lfr(LFR(2_000_000, mixing=0.1, mean_degree=5), arcs)
    np.savetxt(batch, np.random.default_rng(0).integers(3_001_000, size=(20_000, 2)), "%d")
    store, rows = graphs.new_store("plan"), []
    for command, *words in [
        ["ingest", arcs],
        *(["detect", "--method", method] for method in ("dle-nl", "cdlpa", "leiden", "ilmdn")),
        ["detect", "--scheduler", "local"],
        ["update", batch],
        ["update", "--refresh"],
        ["compact"],
        ["export", "--all-levels", "-o", graphs.WORK / "labels.csv"],
        ["score"],
        ["report", "-o", graphs.WORK / "report.html"],
    ]:
        line = [DIRCOMM, command, store, *words, "--memory"]
        refusal = subprocess.run([*line, "1MB"], capture_output=True, text=True).stderr
        least = re.findall(r"--memory (\w+)", refusal)[0]
        peak = process(*line, least).peak
        title = " ".join(word for word in [command, *words] if isinstance(word, str))
        rows.append(
            [f"`{title.removesuffix(' -o')}`", megabytes(parse_size(least)), megabytes(peak)]
        )
    return table(["Command", "Least budget", "Peak"], rows)


TABLES = {"plan": within_plan, "growth": growth, "text": text_ids, "components": small_components}

if __name__ == "__main__":
    main(__doc__, "large-graphs.md", TABLES)
