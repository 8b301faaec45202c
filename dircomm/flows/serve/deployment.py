"""Serving `sync_inbox` or `sync_source` on a schedule, from this process."""

import re
from collections.abc import Callable
from datetime import timedelta
from typing import Any, cast
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect import get_client
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from dircomm.errors import InputError, UnavailableError
from dircomm.flows.block import one_line
from dircomm.flows.graceful_stop import StoppableRunner
from dircomm.flows.serve.served_flow import ServedFlow

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_SPAN = r"(\d{1,6}(?:\.\d+)?) ?([smhd])"
_POLL_SECONDS = 2


def schedule_of(every: str | None, cron: str | None, timezone: str = "UTC") -> Schedule:
    """The schedule for an interval such as 5m or 1h30m, or for a cron expression."""
    if (every is None) == (cron is None):
        raise InputError("Give either --every, such as 5m, or --cron, such as '0 * * * *'.")
    try:
        ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone {timezone} is not a name such as Europe/Oslo.") from None
    if cron is None:
        return Interval(_interval(str(every)), timezone=timezone)
    try:
        CronSchedule(cron=cron)
    except ValueError:
        raise InputError(
            f"--cron {cron!r} is not a cron expression. It has five fields, from minute to "
            "weekday: '0 * * * *' is every hour."
        ) from None
    return Cron(cron, timezone=timezone)


def _interval(text: str) -> timedelta:
    spans = re.findall(_SPAN, text) if re.fullmatch(f"(?:{_SPAN} ?)+", text) else []
    seconds = sum(float(count) * _SECONDS[unit] for count, unit in spans)
    if not 1 <= seconds <= 366 * _SECONDS["d"]:
        raise InputError(f"--every must be from 1s to 366d, such as 5m or 1h30m, not {text!r}.")
    return timedelta(seconds=seconds)


def check_server() -> None:
    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise UnavailableError(
                f"No Prefect server answers at {get_current_settings().api.url} "
                f"({one_line(fault)}). Start it, or unset PREFECT_API_URL so that dircomm "
                "starts its own."
            )


def serve_flow(
    served: ServedFlow, schedule: Schedule, ready: Callable[[dict[str, Any]], None]
) -> None:
    """Run the flow now and on `schedule`, one run at a time, until Ctrl-C or SIGTERM."""
    if served.secrets:
        served.secrets.save(served.block_name, overwrite=True)
    deployment = RunnerDeployment.from_flow(
        served.flow,
        served.name,
        schedule=schedule,
        paused=False,
        parameters=served.parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    runner = StoppableRunner(served.name, _POLL_SECONDS)
    identity = cast(UUID, runner.add_deployment(deployment))
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(identity)
    settings = get_current_settings()
    facts = {"deployment": deployment.full_name, "api": settings.api.url, "ui": settings.ui_url}
    runner.run_until_stopped(identity, lambda: ready(facts))
