"""What is known of a batch's size before it is read."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

from dircomm.readers import open_batch

ROWS = 150_000
ARCS = pa.table({"source": np.arange(ROWS), "target": np.arange(ROWS) * 7919 % ROWS})
TEXT = "".join(f"{node} {node * 7919 % ROWS}\n" for node in range(ROWS))


def estimate(inputs):
    return open_batch(inputs).estimate_rows()


def test_tables_tell_their_rows_and_a_batch_adds_them_up():
    pq.write_table(ARCS, "arcs.parquet")
    inputs = ["arcs.parquet", ARCS, ARCS.to_pandas(), sparse.eye_array(ROWS, format="csr")]
    assert estimate(inputs) == 4 * ROWS


@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\n", "\r\n\n# a note\n")], ids=["", "notes"])
def test_text_is_sampled_all_over(write, text):
    assert estimate(write(text)) == pytest.approx(ROWS, rel=0.05)


def test_packed_text_is_not_overestimated(write):
    assert ROWS / 3 < estimate(write(gzip.compress(TEXT.encode(), 1), "arcs.gz")) <= ROWS


@pytest.mark.parametrize(
    "content",
    ["", 'a,b,note\n1,2,"' + "line\n" * 100 + '"\n', "graph [\n" * 100, b"PAR1\0", b"\x1f\x8b?"],
    ids=["empty", "a cell of many lines", "a graph file", "bad Parquet", "bad gzip"],
)
def test_what_cannot_be_told_counts_nothing(write, content):
    assert estimate(write(content)) == 0


def test_a_stream_is_not_used_up(graph):
    batch = open_batch(ARCS[:3].to_reader())
    assert batch.estimate_rows() == 0
    assert len(graph(batch)) == 3


def test_rows_with_long_ids_come_in_pieces_of_a_few_megabytes():
    ids = [f"{k:x>10000}" for k in range(10)] * 100
    pq.write_table(arcs := pa.table({"source": ids, "target": ids[::-1]}), "long.parquet")
    for source in ("long.parquet", arcs, arcs.to_pandas()):
        pieces = list(open_batch(source).read())
        assert sum(len(piece.source) for piece in pieces) == 1000
        assert max(piece.source.nbytes for piece in pieces) < 3e6
