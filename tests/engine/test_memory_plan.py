import re

import pyarrow as pa
import pytest
from oracles import BRIDGE, planted, table

import dircomm
from dircomm.engine.memory_plan import Shape, format_size, make_plan, parse_size

BIG = Shape(nodes=5_000_000, arcs=100_000_000, longest_row=400)


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2e9), ("1.5 gb", 1.5e9), ("512MiB", 2**29), ("3G", 3e9), (77, 77)]
)
def test_sizes_are_read_as_people_write_them(text, size):
    assert parse_size(text) == size
    assert parse_size(format_size(size)) >= size


def test_memory_follows_nodes_not_arcs():
    assert BIG.needs(2) == Shape(BIG.nodes, 20 * BIG.arcs, 400).needs(2) <= 10**9
    assert BIG.needs(2) < Shape(2 * BIG.nodes, BIG.arcs, 400).needs(2)


def test_an_ingest_of_five_million_text_ids_fits_1gb_and_of_a_billion_arcs_4gb():
    assert Shape(BIG.nodes, BIG.arcs, 400, id_bytes=12 * BIG.nodes).needs_to_ingest() <= 10**9
    assert Shape(25_000_000, 10**9, 800).needs_to_ingest() <= 4 * 10**9


def test_a_tight_budget_uses_fewer_workers():
    assert make_plan(BIG, BIG.needs(3), 16).workers == 3
    assert make_plan(BIG, BIG.needs(16) + 5, 16).spare == 5


@pytest.mark.parametrize("call", ["run", "update", "ingest"])
@pytest.mark.parametrize("budget", ["1MB", "420MB"])
def test_the_budget_that_a_refusal_names_will_do(tmp_path, call, budget):
    sources, targets = planted(900_000, 700_000, size=3, mixing=0)
    arcs, network = (
        pa.table({"source": sources, "target": targets}),
        dircomm.Network(tmp_path / "s"),
    )
    with pytest.raises(dircomm.BudgetError) as refusal:
        getattr(network, call)(arcs, memory=budget)
    assert not list(tmp_path.iterdir())
    named = re.search(r'memory="(\w+)"', str(refusal.value))[1]
    assert parse_size(named) < 600e6
    getattr(network, call)(arcs, memory=named)
    assert network.info()["version"] == 1


def test_info_names_the_least_budget(tmp_path):
    network = dircomm.Network(tmp_path / "s")
    network.ingest(table(BRIDGE))
    least = network.info()["memory"]["least"]
    with pytest.raises(dircomm.BudgetError):
        network.detect(memory=least - 1)
    assert network.detect(memory=least).modularity == pytest.approx(18 / 49)
