"""A process that imports what local workers need, from which they are then forked.

Started first thing, it does that once for all of them, on a core that would be idle.
"""

import os
import sys

from dircomm import host

_NEEDED = ["distributed", "dircomm.engine.distributed.worker_state", "dircomm.methods.registry"]
_method = "spawn"


def prepare_workers() -> None:
    """Only for a program of our own: a process has one such server, and it outlasts the job."""
    global _method
    if not host.CAN_FORK:
        return
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(_NEEDED)
    # It would look for modules in the working folder first, and not where we found ours.
    path = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    with host.variables(path), host.children_ignoring_ctrl_c():
        forkserver.ensure_running()
    _method = "forkserver"


def start_method() -> str:
    return _method
