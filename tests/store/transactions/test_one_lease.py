"""The steps of a job share a lease until one of them writes."""

import pytest
from store_kit import leftovers, table

from dircomm.store.transactions.snapshot import open_snapshot, with_one_lease


def lease_of(backend, writing=False):
    with open_snapshot(backend, writing) as snapshot:
        return snapshot.lease


def test_steps_share_a_lease_up_to_the_first_that_writes(net):
    @with_one_lease
    def job(backend):
        leases = [lease_of(backend, writing) for writing in (False, False, True, False)]
        return leases, backend.names("leases")

    net.ingest(table([(1, 2)]))
    (first, second, writer, later), left = job(net.backend)
    assert first == second == writer != later
    assert left == []


def test_a_later_step_sees_what_a_rival_has_committed(net):
    @with_one_lease
    def job(backend):
        lease_of(backend)
        net.ingest(table([(2, 3)]))
        with open_snapshot(backend) as snapshot:
            return snapshot.manifest.arcs

    net.ingest(table([(1, 2)]))
    assert job(net.backend) == 2


def test_a_job_that_fails_between_steps_gives_up_its_lease(net):
    @with_one_lease
    def job(backend):
        lease_of(backend)
        raise KeyboardInterrupt

    net.ingest(table([(1, 2)]))
    with pytest.raises(KeyboardInterrupt):
        job(net.backend)
    assert not leftovers(net)
