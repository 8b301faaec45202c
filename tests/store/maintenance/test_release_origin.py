"""The nodes of format 1 become ordinary nodes, once."""

from store_kit import arcs_of, ids_of

from dircomm.store.maintenance.release_origin import release_origin
from dircomm.store.transactions.snapshot import open_snapshot
from dircomm.store.writing import commit


def test_two_syncs_that_both_saw_the_origin_release_it_once(tiny):
    before = arcs_of(tiny), ids_of(tiny)
    with open_snapshot(tiny.backend, writing=True) as late:
        with open_snapshot(tiny.backend, writing=True) as early:
            commit(early, lambda: release_origin(early))
        assert late.manifest.origin.nodes
        commit(late, lambda: release_origin(late))
    assert (arcs_of(tiny), ids_of(tiny)) == before
    assert tiny.verify()["damage"] == []
