"""Measure dircomm beside other libraries, and write the tables into docs/performance.md.

    DIRCOMM_DATA=path/to/data python benchmarks/speed.py [TABLE...]

Run it with nothing else running. Compare the ratios: seconds vary from run to run.
"""

import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean, mean, median

from kit import graphs, peers, releases
from kit.meters import DIRCOMM, Finished, alternate, megabytes, process
from kit.page import table
from kit.runner import main
from scipy import sparse

import dircomm

LARGE = 10_000_000
FILES = [
    *("graphs/wiki-Vote.txt", "graphs/p2p-Gnutella31.txt", "streams/sx-mathoverflow.txt.gz"),
    *("graphs/cit-HepPh.txt.gz", "graphs/soc-Epinions1.txt.gz"),
    *("graphs/web-NotreDame.txt.gz", "graphs/cnr-2000.txt.gz"),
]
DIRECTED = ["scikit-network", "igraph Leiden", "networkx"]
TOO_SLOW_FROM = {"networkx": 120_000, "leidenalg": 600_000}
ONE_RUN = """
import sys; from scipy import sparse; from kit.peers import CONTENDERS
CONTENDERS[sys.argv[1]](sparse.load_npz(sys.argv[2]))(0)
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


@cache
def matrices() -> dict[str, sparse.csr_array]:
    found = {Path(file).name.split(".")[0]: graphs.load(file).matrix for file in FILES}
    found |= {"Neighbours": graphs.nearest_neighbours(), "LFR": large_matrix()}
    for matrix in found.values():  # the index type that scipy picks when it is free to
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return dict(sorted(found.items(), key=lambda item: item[1].nnz))


class Race:
    """Some contenders on some graphs: median seconds and mean modularity, by graph and name."""

    def __init__(self, names: list[str], seeds: Callable[[int], int]) -> None:
        """`seeds` gives their number for a graph of so many arcs."""
        self.names, self.seconds, self.quality = names, {}, {}
        for graph, matrix in matrices().items():
            able = [name for name in names if matrix.nnz < TOO_SLOW_FROM.get(name, 1e99)]
            if len(able) < 2:
                continue
            runs = {name: peers.CONTENDERS[name](matrix) for name in able}
            runs[names[0]](0)  # compile, or load what is compiled
            calls = {name: partial(next, map(run, itertools.count())) for name, run in runs.items()}
            results = alternate(calls, seeds(matrix.nnz))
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

    def gaps(self, rival: str) -> dict[str, float]:
        """By graph, the first contender's modularity less the rival's."""
        return {graph: q[self.names[0]] - q[rival] for graph, q in self.quality.items()}

    def table(self, rivals: list[str]) -> str:
        rows = [
            [graph, f"{matrices()[graph].nnz:,}"]
            + [self._cell(graph, name) for name in self.names]
            + [f"**{lead:.1f}**"]
            for graph, lead in self.lead(rivals).items()
        ]
        return table(["", "Arcs", *self.names, "Times as fast"], rows)

    def _cell(self, graph: str, name: str) -> str:
        if name not in self.seconds[graph]:
            return ""
        return f"{self.seconds[graph][name]:.3g} s, {self.quality[graph][name]:.4f}"


def usual_seeds(arcs: int) -> int:
    return 10 if arcs < LARGE else 3


def beside_peers() -> str:
    race = Race(["dircomm", *DIRECTED, "NetworKit PLM"], usual_seeds)
    leads = [x for name, x in race.lead(DIRECTED).items() if matrices()[name].nnz >= 200_000]
    least = int(10 * min(leads)) / 10  # rounded down
    return (
        f"{race.table(DIRECTED)}\n\n"
        f"From 200,000 arcs up, dircomm is **{geometric_mean(leads):.1f}** times as fast as the "
        f"fastest directed peer (geometric mean), and at least **{least:.1f}** times on each "
        f"graph. Its modularity is at worst {min(race.gaps('scikit-network').values()):+.4f} from "
        f"scikit-network's, and on average {mean(race.gaps('igraph Leiden').values()):+.4f} from "
        "igraph's."
    )


def leiden() -> str:
    race = Race(["dircomm leiden", "leidenalg"], lambda arcs: 30 if arcs < 120_000 else 5)
    return race.table(["leidenalg"])


def propagation() -> str:
    return Race(["dircomm dlpa", "NetworKit PLP"], usual_seeds).table(["NetworKit PLP"])


def peak_memory() -> str:
    rows = {peer: [peer] for peer in ("dircomm", *DIRECTED[:2], "NetworKit PLM")}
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
    }
    run()  # compile
    found = {n: (t, median(done.peak for done in r)) for n, (t, r) in alternate(calls, 5).items()}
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
    (tiny := graphs.new_store("tiny")).mkdir()
    (tiny / "arcs.csv").write_text("source,target\n1,2\n2,3\n3,1\n3,4\n4,5\n5,4\n")

    def run(tree: Path, words: list[object], is_first: bool) -> Finished:
        if is_first:
            shutil.rmtree(tiny / tree.name, ignore_errors=True)
        variables = {**os.environ, "NUMBA_CACHE_DIR": str(tiny / tree.name)}
        return process(sys.executable, "-m", "dircomm", *words, cwd=tree, env=variables)

    rows, trees, line = [], releases.both(), ["run", tiny / "arcs.csv"]
    for title, words, is_first in [
        ("The first `dircomm run` on a tiny file, which compiles", line, True),
        ("Later runs", line, False),
        ("`dircomm --help`", ["--help"], False),
    ]:
        calls = {tree: partial(run, tree, words, is_first) for tree in trees}
        (now, _), (then, _) = alternate(calls, 5 if is_first else 11).values()
        rows.append([title, f"{now:.2f} s", f"{then:.2f} s", f"**{now / then:.2f}**"])
    return table(["", "Time", f"At commit {releases.FIRST}", "Ratio"], rows)


TABLES = {
    "peers": beside_peers,
    "leiden": leiden,
    "propagation": propagation,
    "peak": peak_memory,
    "file": file_to_file,
    "workers": workers_and_store,
    "start": start_up,
}

if __name__ == "__main__":
    main(__doc__, "performance.md", TABLES)
