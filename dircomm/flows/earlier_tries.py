"""What a task needs to know of earlier tries, its own and those of its flow run."""

import json
from collections.abc import Callable
from uuid import UUID

from prefect import get_client
from prefect.context import TaskRunContext

from dircomm.flows.artifacts import slug

_chosen: dict[UUID, int] = {}
"""By task run. Prefect retries a task in the process that first tried it."""


def is_retry() -> bool:
    if not (context := TaskRunContext.get()):
        return False
    run = context.task_run
    if run.run_count > 1 or not run.flow_run_id:
        return run.run_count > 1
    with get_client(sync_client=True) as client:
        return client.read_flow_run(run.flow_run_id).run_count > 1


def chosen_once(choose: Callable[[], int], *subject: str) -> int:
    """What `choose` returned on the first try of this call."""
    if not (context := TaskRunContext.get()):
        return choose()
    run = context.task_run
    if run.id not in _chosen:
        _chosen[run.id] = (
            _in_flow_run(run.flow_run_id, str(run.id), choose, subject)
            if run.flow_run_id
            else choose()
        )
    return _chosen[run.id]


def _in_flow_run(flow: UUID, task: str, choose: Callable[[], int], subject: tuple[str, ...]) -> int:
    """A flow's retry makes new task runs, so the n-th call inherits the n-th earlier choice.

    The choices are a label of the flow run: notes in the store would not outlast a `forget`.
    """
    label = f"dircomm.chosen.{slug(str(flow), *subject)[-8:]}"
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(flow)
        tries: dict[str, dict[str, int]] = json.loads(str(run.labels.get(label, "{}")))
        own = tries.setdefault(str(run.run_count), {})
        if task not in own:
            earlier = list(max(tries.values(), key=len).values())
            own[task] = earlier[len(own)] if len(own) < len(earlier) else choose()
            client.update_flow_run_labels(flow, {label: json.dumps(tries)})
    return own[task]
