import logging
from collections import Counter

import pytest

from dircomm.errors import InputError
from dircomm.readers import ReadOptions, open_batch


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


@pytest.fixture
def graph():
    """Read inputs or a batch as {(source, target): weight}. A node without arcs is {(node,): 0}."""

    def graph(inputs, **options):
        is_batch = hasattr(inputs, "fingerprint")
        batch = inputs if is_batch else open_batch(inputs, ReadOptions(**options))
        weights = Counter()
        for arcs in batch.read():
            assert {str(arcs.source.type), str(arcs.target.type)} <= {"int64", "string"}
            assert arcs.source.null_count == arcs.target.null_count == 0
            ends = (map(str, ids.to_pylist()) for ids in arcs[:2])
            values = [1] * len(arcs.source) if arcs.weight is None else arcs.weight.tolist()
            for source, target, weight in zip(*ends, values, strict=True):
                weights[source, target] += weight
        found = {arc: weight for arc, weight in weights.items() if weight}
        alone = {node for arc in weights for node in arc} - {node for arc in found for node in arc}
        return found | {(node,): 0 for node in alone}

    return graph


@pytest.fixture
def refusal(graph):
    """The message with which reading fails."""

    def refusal(inputs, **options):
        with pytest.raises(InputError) as caught:
            graph(inputs, **options)
        return str(caught.value)

    return refusal
