"""The budget for the nodes that a file declares."""

import pytest

import dircomm

DECLARING = {
    "pajek": ("*Vertices {nodes}\n*Arcs\n1 2\n", {}),
    "two modes": ("*Vertices {nodes} 1\n*Arcs\n1 2\n", {"bipartite": True}),
    "uncounted": ("*Vertices\n{nodes} last\n*Arcs\n1 2\n", {}),
    "mtx": ("%%MatrixMarket matrix coordinate pattern general\n{nodes} {nodes} 1\n1 2\n", {}),
    "oblong": (
        "%%MatrixMarket matrix coordinate pattern general\n1 {nodes} 1\n1 2\n",
        {"bipartite": True},
    ),
}


@pytest.mark.parametrize("form", DECLARING)
def test_declared_nodes_beyond_the_budget_are_refused_with_one_that_will_do(form, tmp_path):
    text, options = DECLARING[form]
    (file := tmp_path / "graph").write_text(text.format(nodes=200_000))
    network = dircomm.Network(tmp_path / "net.zarr")
    with pytest.raises(dircomm.BudgetError, match=r"200,00\d nodes that .* declares") as refusal:
        network.ingest(file, memory="320MB", **options)
    assert network.ingest(file, memory=refusal.value.needed, **options)["nodes"] >= 200_000
