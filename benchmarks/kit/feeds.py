"""Stores of generated graphs, and batches to feed them."""

import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import dircomm
from dircomm.generators import LFR
from kit import graphs


def detected_store(arcs: int, text: bool = False) -> dircomm.Network:
    """A copy of a store that holds the generated graph and its partition. That one is made once."""
    made = graphs.WORK / f"detected-{arcs}-{'text' if text else 'integers'}"
    if not (made / "manifests").exists() or not dircomm.Network(made).info()["partitions"]:
        pieces = (
            pa.record_batch([as_ids(ends, text) for ends in piece], ["source", "target"])
            for piece in LFR(arcs // 20, mixing=0.3).arcs()
        )
        kind = pa.string() if text else pa.int64()
        reader = pa.RecordBatchReader.from_batches(
            pa.schema({"source": kind, "target": kind}), pieces
        )
        dircomm.Network(graphs.new_store(made.name)).run(reader, batch_id="first")
    return dircomm.Network(shutil.copytree(made, graphs.new_store(f"copy-of-{made.name}")))


def as_ids(numbers: np.ndarray, text: bool) -> pa.Array:
    ids = pa.array(numbers, pa.int64())
    return pc.binary_join_element_wise("user-", ids.cast(pa.string()), "") if text else ids


class Feed:
    """Seven arcs in ten stay in their source's finest community. Three go to a random node, and a
    tenth of those to one that is new."""

    def __init__(self, network: dircomm.Network, weights: bool = False) -> None:
        part, self.random, self.weights = network.partition(), np.random.default_rng(0), weights
        self.is_text = part.nodes.dtype == object
        numbers = np.array([int(id[5:]) for id in part.nodes]) if self.is_text else part.nodes
        order = np.argsort(part.levels[0], kind="stable")
        self.nodes, self.labels = numbers[order], part.levels[0][order]
        self.newcomers = count(int(numbers.max()) + 1)

    def file(self, size: int) -> Path:
        random = self.random
        sources = random.integers(len(self.nodes), size=size)
        bounds = (
            self.labels.searchsorted(self.labels[sources], side) for side in ("left", "right")
        )
        targets, draw = self.nodes[random.integers(*bounds)], random.random(size)
        targets[draw < 0.3] = random.choice(self.nodes, (draw < 0.3).sum())
        targets[draw < 0.03] = [next(self.newcomers) for _ in range((draw < 0.03).sum())]
        line = "user-{} user-{}" if self.is_text else "{} {}"
        line += " {:.3f}\n" if self.weights else "\n"
        path = graphs.WORK / "batch.txt"
        path.write_text("".join(map(line.format, self.nodes[sources], targets, 0.5 + draw)))
        return path
