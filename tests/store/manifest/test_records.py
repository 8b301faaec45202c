"""A manifest is a frozen value that loses nothing on its way through JSON."""

import json
from dataclasses import FrozenInstanceError

import pytest
from store_kit import forged, manifest_of, table

from dircomm.store.manifest import FORMAT, edits
from dircomm.store.manifest.encoding import decode, encode
from dircomm.store.transactions.commit_chain import manifest_key
from dircomm.store.transactions.snapshot import open_snapshot


def members_in(stored):
    """One JSON object of each kind that a manifest holds."""
    series = stored["partitions"]["default"]
    segment, record = stored["segments"][0], series["kept"][-1]
    array = segment["group"]["arrays"]["out/indices"]
    return [
        stored,
        segment,
        segment["group"],
        array,
        series,
        record,
        record["facts"],
        stored["origin"],
    ]


@pytest.mark.parametrize("kind", ["tiny2", "tiny3"])
def test_a_released_manifest_is_written_back_as_it_was_read_but_for_its_format(request, kind):
    stored = manifest_of(request.getfixturevalue(kind))
    written = json.loads(encode(edits.raise_format(decode(forged(stored), "here"))))
    del written["checksum"]
    assert written == stored | {"format": FORMAT}


def test_a_writer_carries_over_what_a_later_release_has_added(tiny2):
    stored = manifest_of(tiny2)
    for member in members_in(stored):
        member["later"] = [1, None]
    tiny2.backend.write(manifest_key(stored["commit"]), forged(stored))
    tiny2.ingest(table([(1, 2)]))
    assert [member.get("later") for member in members_in(manifest_of(tiny2))] == [[1, None]] * 8


def test_a_manifest_changes_only_inside_a_commit(tiny2):
    with open_snapshot(tiny2.backend) as snapshot:
        with pytest.raises(FrozenInstanceError):
            snapshot.manifest.keep = 1
        with pytest.raises(AssertionError, match="inside a commit"):
            snapshot.apply(edits.set_keep, 1)


def test_a_refused_job_leaves_an_older_format_as_it_is(tiny, tiny2):
    with pytest.raises(ValueError, match="cannot be undone"):
        tiny.undo()
    with pytest.raises(ValueError, match="already undone"):
        tiny2.undo("mistake")
    assert (tiny.info()["format"], tiny2.info()["format"]) == (1, 2)
