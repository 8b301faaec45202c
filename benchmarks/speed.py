"""Measure dircomm beside other libraries, and write the tables into docs/performance.md.

    DIRCOMM_DATA=path/to/data python benchmarks/speed.py [TABLE...]

Run it with nothing else running. Compare the ratios: seconds vary from run to run.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median

from kit import graphs, peers
from kit.meters import DIRCOMM, alternate, megabytes, process
from kit.page import table
from kit.runner import main
from scipy import sparse

import dircomm

LARGE = 10_000_000
FILES = [
    *("wiki-Vote.txt", "p2p-Gnutella31.txt", "cit-HepPh.txt.gz"),
    *("web-NotreDame.txt.gz", "cnr-2000.txt.gz"),
]
DIRECTED = ["scikit-network", "igraph Leiden", "leidenalg", "networkx"]
TOO_SLOW_FROM = {"networkx": 200_000, "leidenalg": 500_000}
ONE_RUN = """
import sys; from scipy import sparse; from kit.peers import CONTENDERS
CONTENDERS[sys.argv[1]](sparse.load_npz(sys.argv[2]))()
"""
PANDAS = """
import sys, numpy as np, pandas as pd; from scipy import sparse
from sknetwork.clustering import Louvain
arcs = pd.read_csv(sys.argv[1], sep="\\t", header=None)
numbers, ids = pd.factorize(arcs.to_numpy().ravel())
del arcs
shape = len(ids), len(ids)
matrix = sparse.csr_matrix((np.ones(len(numbers) // 2), (numbers[::2], numbers[1::2])), shape)
del numbers
labels = Louvain(return_probs=False, return_aggregate=False).fit_predict(matrix)
pd.DataFrame({"node": ids, "community": labels}).to_csv(sys.argv[2], index=False)
"""


def large_matrix() -> sparse.csr_array:
    return graphs.matrix_of(*graphs.generated_arcs(LARGE))


def matrices() -> dict[str, sparse.csr_array]:
    found = {file.split(".")[0]: graphs.load(f"graphs/{file}").matrix for file in FILES}
    found["LFR"] = large_matrix()
    for matrix in found.values():  # the index type that scipy picks when it is free to
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return found


class Race:
    """Some contenders on every graph: median seconds and mean modularity, by graph and name."""

    def __init__(self, names: list[str]) -> None:
        self.names, self.samples, self.seconds, self.quality = names, matrices(), {}, {}
        for graph, matrix in self.samples.items():
            able = [name for name in names if matrix.nnz < TOO_SLOW_FROM.get(name, 1e99)]
            runs = {name: peers.CONTENDERS[name](matrix) for name in able}
            runs[names[0]]()  # compile, or load what is compiled
            results = alternate(runs, 3 if matrix.nnz >= LARGE else 5)
            self.seconds[graph] = {name: time for name, (time, _) in results.items()}
            self.quality[graph] = {
                name: mean(peers.modularity(matrix, labels) for labels in found)
                for name, (_, found) in results.items()
            }

    def lead(self, rivals: list[str]) -> dict[str, float]:
        """By graph, the fastest rival's time over the first contender's."""
        return {
            graph: min(times.get(name, 1e99) for name in rivals) / times[self.names[0]]
            for graph, times in self.seconds.items()
        }

    def table(self, title: str, rivals: list[str]) -> str:
        rows = [["Arcs", *(f"{matrix.nnz:,}" for matrix in self.samples.values())]]
        rows += [[name, *(self._cell(g, name) for g in self.samples)] for name in self.names]
        rows.append([f"**{title}**", *(f"**{x:.1f}**" for x in self.lead(rivals).values())])
        return table(["", *self.samples], rows)

    def _cell(self, graph: str, name: str) -> str:
        if name not in self.seconds[graph]:
            return ""
        return f"{self.seconds[graph][name]:.3g} s, {self.quality[graph][name]:.4f}"


def propagation() -> str:
    return Race(["dircomm dlpa", "NetworKit PLP"]).table("PLP ÷ dlpa", ["NetworKit PLP"])


def beside_peers() -> str:
    race = Race(["dircomm", *DIRECTED, "NetworKit PLM"])
    samples, quality, lead = race.samples, race.quality, race.lead(DIRECTED)
    overall = geometric_mean(x for name, x in lead.items() if samples[name].nnz >= 400_000)
    gap = mean(q["dircomm"] - q["igraph Leiden"] for q in quality.values())
    behind = [name for name, q in quality.items() if q["dircomm"] < q["scikit-network"] - 5e-5]
    return (
        f"{race.table('Fastest directed peer ÷ dircomm', DIRECTED)}\n\n"
        f"From 400,000 arcs up, dircomm is **{overall:.1f}** times as fast as the fastest directed "
        f"peer (geometric mean). Its modularity is on average {gap:+.4f} from igraph's, and below "
        f"scikit-network's on: {', '.join(behind) or 'none'}."
    )


def peak_memory() -> str:
    rows = {peer: [peer] for peer in peers.CONTENDERS if peer not in TOO_SLOW_FROM}
    samples = {name: matrix for name, matrix in matrices().items() if matrix.nnz > 3e6}
    with tempfile.TemporaryDirectory() as folder:
        for matrix in samples.values():
            sparse.save_npz(path := f"{folder}/graph.npz", matrix, compressed=False)
            for peer, row in rows.items():
                done = process(sys.executable, "-c", ONE_RUN, peer, path, cwd=Path(__file__).parent)
                row.append(megabytes(done.peak))
    return table(["", *samples], rows.values())


def file_to_file() -> str:
    arcs, out = graphs.generated(LARGE), graphs.WORK / "labels.csv"
    run = partial(process, DIRCOMM, "run", arcs, "-o", out)
    calls = {
        "pandas and scikit-network": partial(process, sys.executable, "-c", PANDAS, arcs, out),
        "`dircomm run`": run,
        "`dircomm run --memory 550MB`": partial(run, "--memory", "550MB"),
    }
    run(), run("--memory", "550MB")  # compile
    found = {n: (t, median(done.peak for done in r)) for n, (t, r) in alternate(calls, 3).items()}
    their_time, their_peak = found["pandas and scikit-network"]
    rows = [
        [
            name,
            f"{time:.1f} s",
            f"{time / their_time:.2f}",
            megabytes(peak),
            f"{peak / their_peak:.2f}",
        ]
        for name, (time, peak) in found.items()
    ]
    return table(["", "Time", "Ratio", "Peak memory", "Ratio"], rows)


def workers_and_store() -> str:
    matrix, network = large_matrix(), dircomm.Network(graphs.new_store("speed"))
    network.run(graphs.generated(LARGE))
    calls = {
        "From memory, one worker": lambda: dircomm.detect(matrix, workers=1).modularity,
        "From memory, two workers": lambda: dircomm.detect(matrix, workers=2).modularity,
        "From a store, two workers, saving included": lambda: network.detect(workers=2).modularity,
    }
    one, two, stored = (time for time, _ in alternate(calls, 7).values())
    ratios = (
        "",
        f"**{one / two:.2f}** times as fast as one",
        f"**{stored / two:.2f}** times as long",
    )
    times = (f"{time:.2f} s" for time in (one, two, stored))
    return table(["`detect`", "Time", "Ratio"], zip(calls, times, ratios, strict=True))


def start_up() -> str:
    with tempfile.TemporaryDirectory() as folder:
        (tiny := Path(folder, "tiny.csv")).write_text(
            "source,target\n1,2\n2,3\n3,1\n3,4\n4,5\n5,4\n"
        )
        run = partial(process, DIRCOMM, "run", tiny, env={**os.environ, "NUMBA_CACHE_DIR": folder})
        rows = [
            ["The first `dircomm run` on a tiny file, which compiles", f"{run().seconds:.1f} s"]
        ]
        calls = {"Later runs": run, "`dircomm --help`": partial(process, DIRCOMM, "--help")}
        rows += [[name, f"{time:.2f} s"] for name, (time, _) in alternate(calls, 7).items()]
    return table(["", "Time"], rows)


TABLES = {
    "peers": beside_peers,
    "propagation": propagation,
    "peak": peak_memory,
    "file": file_to_file,
    "workers": workers_and_store,
    "start": start_up,
}

if __name__ == "__main__":
    main(__doc__, "performance.md", TABLES)
