"""Several processes on one store."""

from functools import partial

import pytest
from store_kit import (
    add_and_undo,
    arcs_in,
    arcs_of,
    compact_to_one,
    forget,
    ids_of,
    ingest_rows,
    leftovers,
    random_rows,
    read_everything,
    summed,
    table,
    traces_of,
    update_with,
)

from dircomm.store.partitions.saved import open_saved
from dircomm.store.transactions.snapshot import open_snapshot

pytestmark = pytest.mark.xdist_group("store processes")


@pytest.mark.parametrize("attempt", range(3))
def test_four_processes_create_a_store_and_lose_no_batch(race, net, attempt):
    batches = [random_rows(100 * attempt + k, 100, 50 + 10 * k) for k in range(12)]
    plans = ([partial(ingest_rows, rows) for rows in batches[k::4]] for k in range(4))
    results = race(net.backend.location, *plans)
    assert sorted(batch["version"] for result in results for batch in result) == [*range(1, 13)]
    assert arcs_of(net) == summed(*batches)
    assert net.verify()["damage"] == []
    net.compact()
    assert not leftovers(net)


def test_four_processes_with_the_same_batches_count_each_once(race, net):
    batches = [random_rows(k) for k in range(4)]
    results = race(net.backend.location, *[[partial(ingest_rows, rows) for rows in batches]] * 4)
    for attempts in zip(*results, strict=True):
        assert [batch["skipped"] for batch in attempts].count(False) == 1
    assert arcs_of(net) == summed(*batches)


def test_concurrent_updates_end_at_the_newest_version(race, net):
    batches = [random_rows(0, 3000, 300), *(random_rows(k, 8, 320) for k in range(1, 13))]
    net.run(table(batches[0]))
    plans = ([partial(update_with, rows) for rows in batches[1 + k :: 4]] for k in range(4))
    race(net.backend.location, *plans)
    versions = [step["version"] for step in net.history()]
    assert versions == sorted(set(versions))
    assert versions[-1] == 13
    assert arcs_of(net) == summed(*batches)
    assert net.verify()["damage"] == []


def test_corrections_beside_updates_lose_and_double_nothing(race, net):
    batches = [random_rows(0, 3000, 300), *(random_rows(k, 8, 320) for k in range(1, 9))]
    secrets = [10**15 + k for k in range(3)]
    net.run(table([*batches[0], *((secret, 1, 1) for secret in secrets)]))
    race(
        net.backend.location,
        *([partial(update_with, rows) for rows in batches[k::2]] for k in (1, 2)),
        [partial(add_and_undo, random_rows(k, 8, 400)) for k in range(10, 13)],
        [partial(forget, secret) for secret in secrets],
    )
    assert arcs_of(net) == summed(*batches)
    assert {*ids_of(net)} == {end for arc in summed(*batches) for end in arc}
    assert net.partition().version == net.compact()["version"] == 18
    assert [traces_of(secret, net) for secret in secrets] == [[]] * 3
    assert net.verify()["damage"] == []


def test_readers_see_whole_versions_while_others_update_and_compact(race, net):
    batches = [random_rows(k, 150) for k in range(9)]
    net.run(table(batches[0]))
    writer = [call for rows in batches[1:] for call in (partial(update_with, rows), compact_to_one)]
    plans = [read_everything] * 20, [read_everything] * 20, writer, [compact_to_one] * 30
    one, two, _, _ = race(net.backend.location, *plans)
    for version, arcs, damage, labelled in one + two:
        assert arcs == summed(*batches[:version])
        assert damage == []
        assert labelled >= len({end for arc in summed(batches[0]) for end in arc})
    assert arcs_of(net) == summed(*batches)


def test_a_reader_keeps_its_version_until_it_leaves(race, tiny):
    arcs, labels = arcs_of(tiny), tiny.partition(version=1).labels
    with open_snapshot(tiny.backend) as snapshot:
        race(tiny.backend.location, [partial(update_with, random_rows(0)), compact_to_one])
        assert tiny.info()["partitions"]["default"]["kept_versions"] == [5]
        assert arcs_in(snapshot) == arcs
        saved = open_saved(snapshot, "default", snapshot.manifest.partitions["default"].records[0])
        assert saved.ids_of(saved.labels.whole()).tolist() == labels.tolist()
        assert leftovers(tiny)
    tiny.compact()
    assert not leftovers(tiny)
