import json
import logging
import re
from collections import Counter

import pyarrow as pa
import pytest

from dircomm.errors import InputError
from dircomm.readers import ReadOptions, id_type, open_batch


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch, caplog):
    """Work in an empty folder, and listen to the notices."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("dircomm"), "propagate", True)
    caplog.set_level(logging.INFO, "dircomm")


@pytest.fixture
def write(tmp_path):
    """Save text or bytes as they are, and return the file's name."""

    def write(content, name="arcs.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


def weights_of(pieces):
    weights = Counter()
    for arcs in pieces:
        assert {str(arcs.source.type), str(arcs.target.type)} <= {"int64", "string"}
        assert arcs.source.null_count == arcs.target.null_count == 0
        ends = (map(str, ids.to_pylist()) for ids in arcs[:2])
        values = [1] * len(arcs.source) if arcs.weight is None else arcs.weight.tolist()
        for source, target, weight in zip(*ends, values, strict=True):
            weights[source, target] += weight
    found = {arc: weight for arc, weight in weights.items() if weight}
    alone = {node for arc in weights for node in arc} - {node for arc in found for node in arc}
    return found | {(node,): 0 for node in alone}


@pytest.fixture
def graph():
    """Read inputs or a batch as {(source, target): weight}. A node without arcs is {(node,): 0}."""

    def graph(inputs, **options):
        is_batch = hasattr(inputs, "fingerprint")
        batch = inputs if is_batch else open_batch(inputs, ReadOptions(**options))
        return weights_of(batch.read())

    return graph


@pytest.fixture
def refusal(graph):
    """The message with which reading fails."""

    def refusal(inputs, **options):
        with pytest.raises(InputError) as caught:
            graph(inputs, **options)
        return str(caught.value)

    return refusal


class Feed:
    """Reads batch after batch, and keeps their readings as a store does."""

    def __init__(self):
        self.earlier, self.batch, self.pieces = [], None, []

    def __call__(self, inputs, **options):
        self.batch = open_batch(inputs, ReadOptions(**options), self.earlier)
        self.batch.fingerprint()
        self.pieces = list(self.batch.read())
        readings = json.loads(json.dumps(self.batch.readings))
        self.earlier = self.earlier + [one for one in readings if one not in self.earlier]
        return weights_of(self.pieces)

    def stored(self):
        """The last batch's distinct ids, as a store holds them."""
        texts = sorted({str(node) for arcs in self.pieces for ids in arcs[:2] for node in ids})
        if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", text) for text in texts):
            return pa.array(sorted(map(int, texts)), pa.int64())
        return pa.array(texts, pa.large_string())

    def nodes(self):
        return id_type(self.earlier).to_numpy(self.stored()).tolist()

    def times(self):
        return [time for arcs in self.pieces for time in arcs.time.tolist()]


@pytest.fixture
def feed():
    return Feed()


@pytest.fixture
def notices(caplog):
    """The warnings since the last call, as one text."""

    def notices():
        found = [record.message for record in caplog.records if record.levelno >= logging.WARNING]
        caplog.clear()
        return "\n".join(found)

    return notices
