import logging
import pydoc
import re
import subprocess
import sys

import pytest

from dircomm import flows
from dircomm.flows.task_policy import log


def test_the_plugin_respects_a_level_that_the_user_sets_later(caplog):
    log.info("before")
    with caplog.at_level(logging.INFO, "dircomm"):
        log.info("after")
    assert caplog.messages == ["after"]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("ingest", r"window : .+\n +Keep only the rows"),
        ("export", r"as_of : .+\n +The last version"),
        ("sync_inbox", r"duplicates : .+\n +For known contents"),
        ("update_communities", r"step : .+\n +Cut the input"),
        ("forget_nodes", r"from_ : .+\n +A file with one node"),
    ],
)
def test_help_lists_the_options_of_tasks_and_flows(name, line):
    assert re.search(line, pydoc.render_doc(getattr(flows, name)))


def test_sync_is_the_task_even_after_the_released_module_of_that_name_is_imported():
    script = (
        "import dircomm.flows.sync, prefect.flows\n"
        "from dircomm.flows import sync, sync_inbox, tasks\n"
        "from dircomm.flows.sync import sync_inbox as released\n"
        "deployed = prefect.flows.load_flow_from_entrypoint('dircomm.flows.sync.sync_inbox')\n"
        "assert sync is tasks.sync is dircomm.flows.sync\n"
        "assert sync_inbox is released is deployed is dircomm.flows.sync.sync_inbox"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
