"""From what the user allows to a running engine."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from dircomm.engine.executor import Engine, ThreadEngine
from dircomm.engine.memory_plan import Shape, make_plan
from dircomm.engine.resources import Resources
from dircomm.store.arrays.scratch_space import Scratch
from dircomm.store.backends.local import Folder
from dircomm.store.transactions.snapshot import Snapshot

log = logging.getLogger("dircomm")


@contextmanager
def _scratch(snapshot: Snapshot | None, shared: bool) -> Iterator[Scratch]:
    """Inside the store, whose disk is large and within workers' reach, or else in a temp folder.

    Under the store's lease, the next writer clears it away even after a kill.
    """
    if snapshot and _can_host_scratch(snapshot, shared):
        scratch = Scratch(snapshot.backend, snapshot.new_path("spill", "scratch"))
    else:
        scratch = Scratch(Folder(tempfile.gettempdir()), f"dircomm-{os.urandom(8).hex()}")
    try:
        yield scratch
    finally:
        scratch.clear()


def _can_host_scratch(snapshot: Snapshot, shared: bool) -> bool:
    if snapshot.backend.path:
        return os.access(snapshot.backend.path, os.W_OK)
    return shared


@contextmanager
def open_engine(
    resources: Resources, shape: Shape, snapshot: Snapshot | None = None
) -> Iterator[Engine]:
    """Check the budget, then start the engine. Its scratch space goes when the `with` ends."""
    scheduler = resources.chosen_scheduler()
    threaded = scheduler == "threads"
    wanted = resources.threads if threaded or scheduler == "local" else 1
    plan = make_plan(shape, resources.budget, wanted, processes=scheduler == "local")
    if resources.workers and plan.workers < wanted:
        log.info("The memory budget has room for %d of the %d workers.", plan.workers, wanted)
    with ExitStack() as stack:
        scratch = stack.enter_context(_scratch(snapshot, shared=not threaded))
        engine: Engine
        if threaded:
            engine = ThreadEngine(plan.workers, plan.spare, scratch)
        else:
            from dircomm.engine.distributed.cluster_engine import ClusterEngine
            from dircomm.engine.distributed.connect import connect

            client = stack.enter_context(connect(scheduler, plan.workers))
            engine = ClusterEngine(client, scratch, plan, resources.threads, scheduler == "local")
        engine.task_entries = plan.task_entries
        yield stack.enter_context(closing(engine))
