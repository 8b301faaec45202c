import numpy as np
import pyarrow as pa

from dircomm.store.graph.id_map import IdMap, joined, keys_of
from dircomm.store.ingest.distinct_count import DistinctCounter


def test_texts_may_follow_integers_after_the_table_has_grown():
    table, integers = IdMap(), list(range(5000, 0, -1))
    texts = [f"n{k}" for k in range(3000)]
    for ids in (integers[:10], integers, ["", "7"], texts, [-1, 2**62]):
        table.add(pa.array(ids))
    ordered = joined(table.pieces(table.in_order(np.ones(table.count, bool)))).to_pylist()
    assert ordered == [*map(str, sorted([*integers, -1, 2**62])), "", *sorted(texts)]


def test_an_integer_is_not_taken_for_the_text_whose_hash_it_equals():
    table, text = IdMap(), pa.array(["a"])
    twin = pa.array(keys_of(text))
    assert [table.add(ids)[0] for ids in (text, twin, text, twin)] == [0, 1, 0, 1]


def test_long_ids_come_in_pieces_of_a_few_megabytes():
    table = IdMap()
    numbers = table.add(pa.array([f"{k:x>10000}" for k in range(1000)]))
    pieces = list(table.pieces(numbers))
    assert sum(map(len, pieces)) == 1000
    assert max(piece.nbytes for piece in pieces) < 5e6


def test_a_census_bounds_the_values_and_their_repeats_closely():
    counter = DistinctCounter()
    for keys in (np.arange(200_000), np.full(5000, 7), np.arange(100_000)):
        counter.add(keys)
    assert 200_000 <= counter.at_most < 215_000
    assert 5002 <= counter.most_repeats < 5100
