"""Random sequences of batches and corrections, against a replay into a plain dict."""

import itertools
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from oracles import METHODS, check_partition, label_of
from scipy import sparse
from store_kit import arcs_of, ids_of, leftovers

import dircomm
from dircomm.operations.ingestion import commit_batch
from dircomm.store.maintenance import renumber_nodes
from dircomm.store.tables import merge_policy, paged_list, parquet_files

WEIGHTS = {"counts": [1, 1, 1, 2, 0], "floats": [1e-9, 0.1, 1, 2.5, 300, 1e16, 0]}
WINDOW = 10


class Model:
    """What a new store would hold after the standing batches."""

    def __init__(self, window):
        self.window, self.batches = window, {}

    def rows(self):
        """Each batch's rows that count, and whether it removes."""
        times = [row[3] for rows, _, _ in self.batches.values() for row in rows]
        clock = max((newest for _, _, newest in self.batches.values()), default=0)
        cutoff = clock - self.window if self.window and times else -np.inf
        return [
            ([r for r in rows if r[3] > cutoff], remove)
            for rows, remove, _ in self.batches.values()
        ]

    def nodes(self):
        return {
            str(n) for rows, remove in self.rows() for row in rows for n in row[:2] if not remove
        }

    def arcs(self):
        arcs = {}
        for rows, remove in self.rows():
            amounts = {}
            for source, target, weight, _ in rows:
                arc = str(source), str(target)
                amounts[arc] = amounts.get(arc, 0) + Fraction(1e300 if weight is None else weight)
            for arc, amount in amounts.items():
                old = arcs.get(arc, 0.0)
                new = old - float(amount) if remove else old + float(amount)
                arcs[arc] = new if not remove or new > old * 2**-40 else 0.0
        return {arc: weight for arc, weight in arcs.items() if weight}

    def forget(self, node):
        """A row with one end left still names that node."""
        for rows, _, _ in self.batches.values():
            rows[:] = [
                row if node not in row[:2] else (other := row[row[0] == node], other, 0, row[3])
                for row in rows
                if row[:2] != (node, node)
            ]


class Run:
    def __init__(self, folder, seed, weights, text, window, method):
        self.random, self.net = np.random.default_rng(seed), dircomm.Network(folder / "s")
        self.weights, self.text, self.model = WEIGHTS[weights], text, Model(window)
        self.method, self.clock, self.serial = method, 0, itertools.count()
        self.labels_by_version, self.labels_by_graph, self.forgotten = {}, {}, 0

    def name(self, number):
        return f"n{number}" if self.text and number % 3 else int(number)

    def new_rows(self, count):
        random = self.random
        first = self.clock * 3 if self.model.window else 0
        sources = first + random.integers(60 + self.clock, size=count)
        near = sources // 6 * 6 + random.integers(6, size=count)
        targets = np.where(random.random(count) < 0.8, near, random.permutation(sources))
        self.clock += int(random.integers(3))
        times = self.clock - random.choice([0, 0, 0, 1, 2, 7, WINDOW, 2 * WINDOW], count)
        weights = random.choice(self.weights, count).tolist()
        # Sums within a batch are exact only if their terms are alike, so repeats share a weight.
        alike = {}
        arcs = zip(map(self.name, sources), map(self.name, targets), strict=True)
        return [
            (*arc, alike.setdefault(arc, weight), int(time))
            for arc, weight, time in zip(arcs, weights, times, strict=True)
        ]

    def store(self, rows, call, remove=False, **options):
        columns = dict(
            zip(["source", "target", "weight", "t"], zip(*rows, strict=True), strict=True)
        )
        table = {key: list(map(str, v)) if self.text else v for key, v in list(columns.items())[:2]}
        if columns["weight"][0] is not None:
            table["weight"] = np.array(columns["weight"], float)
        if self.model.window:
            table["t"], options = (
                columns["t"],
                options | {"time": "t", "window": WINDOW, "allow_gap": True},
            )
        if call == self.net.update:
            options |= {"method": self.method, "drift": float(self.random.choice([0.3, 1e9]))}
        done = call(pa.table(table), remove=remove, batch_id=f"b{next(self.serial)}", **options)
        version = (done if isinstance(done, dict) else done.summary())["batch"]["version"]
        self.model.batches[version] = rows, remove, max(columns["t"])

    def either(self):
        return self.net.update if self.random.random() < 0.7 else self.net.ingest

    def add(self):
        self.store(self.new_rows(self.random.integers(1, 25)), self.either())

    def remove(self):
        known = [row for rows, _ in self.model.rows() for row in rows]
        if known and self.model.nodes() and not self.model.window:
            rows = [known[k] for k in self.random.integers(len(known), size=8)] + self.new_rows(2)
            whole, rows = self.random.random() < 0.5, {row[:2]: row for row in rows}.values()
            rows = [(*row[:2], None if whole else row[2] or 1, 0) for row in rows]
            self.store(rows, self.either(), remove=True)

    def some_batch(self):
        versions = list(self.model.batches)
        return versions[-1] if self.random.random() < 0.5 else int(self.random.choice(versions))

    def undo(self):
        if self.model.batches:
            del self.model.batches[version := self.some_batch()]
            result = self.net.undo(version)
            assert (result["nodes"], result["arcs"]) == (
                len(self.model.nodes()),
                len(self.model.arcs()),
            )
            assert self.net.partition().version == result["version"]
            seen = self.labels_by_graph.get(self.graph_key())
            if seen is not None and version > max(self.model.batches, default=0):
                assert self.labels() == seen

    def replace(self):
        if self.model.batches:
            del self.model.batches[version := self.some_batch()]
            self.store(self.new_rows(10), self.either(), replace=version)

    def forget(self):
        if nodes := sorted(self.model.nodes()):
            node = str(self.random.choice(nodes))
            assert self.net.forget(node)["erased"]
            self.model.forget(node if node.startswith("n") else int(node))
            self.forgotten += 1
            for labels in self.labels_by_version.values():
                labels.pop(node, None)

    def update(self):
        self.net.update()

    def compact(self):
        self.net.compact(keep=int(self.random.choice([1, 3, 20])))

    def graph_key(self):
        return *self.model.batches, self.forgotten

    def labels(self, version=None):
        return {str(n): label for n, label in label_of(self.net.partition(version=version)).items()}

    def check(self):
        net, arcs = self.net, self.model.arcs()
        assert (arcs_of(net), set(ids_of(net))) == (arcs, self.model.nodes())
        assert net.verify()["damage"] == []
        assert not leftovers(net)
        part, labels = net.partition(), self.labels()
        if part.version not in self.labels_by_version:
            before = [{}, *self.labels_by_version.values()][-1]
            changed = set(map(str, part.to_arrow(changed=True)["node"].to_pylist()))
            assert changed == {node for node in labels if labels[node] != before.get(node)}
        self.labels_by_version[part.version] = labels
        if part.version == net.info()["version"]:
            self.labels_by_graph[self.graph_key()] = labels
            place = {node: k for k, node in enumerate(labels)}
            ends = [[place[arc[side]] for arc in arcs] for side in (0, 1)]
            if place:
                check_partition(
                    part, sparse.csr_array((list(arcs.values()), ends), (len(place),) * 2)
                )


STEPS = ["add"] * 6 + ["remove", "undo"] * 2 + ["replace", "forget", "update", "compact"]
SETTINGS = list(itertools.product(WEIGHTS, [False, True], [None, WINDOW]))


def play(folder, monkeypatch, seed, steps=30):
    """Odd seeds shrink the sizes at which batches, blocks, pages and holes get other treatment."""
    if seed % 2:
        monkeypatch.setattr(commit_batch, "LONG_FROM", 20)
        monkeypatch.setattr(merge_policy, "_TINY_SEGMENT", 2)  # so that segments pile up
        monkeypatch.setattr(parquet_files, "FILE_ROWS", 64)
        monkeypatch.setattr(paged_list, "_TAIL_BYTES", 900)
        monkeypatch.setattr(renumber_nodes, "_LEAST_HOLES", -8)
    run = Run(
        folder, seed, *SETTINGS[seed // 2 % len(SETTINGS)], METHODS[seed * 3 % 11 % len(METHODS)]
    )
    run.store(run.new_rows(200), run.net.update)
    run.check()
    for _ in range(steps):
        getattr(run, run.random.choice(STEPS))()
        run.check()
    for version, labels in run.labels_by_version.items():
        assert run.labels(version) == labels


@pytest.mark.parametrize("seed", range(16))
def test_the_graph_is_always_what_the_standing_batches_give(tmp_path, monkeypatch, seed):
    play(tmp_path, monkeypatch, seed)
