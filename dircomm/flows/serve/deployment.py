"""Serving `sync_inbox` on a schedule, from this process."""

import re
from collections.abc import Callable, Mapping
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
from dircomm.flows.artifacts import slug
from dircomm.flows.block import SAVED, absolute, as_block, one_line
from dircomm.flows.graceful_stop import StoppableRunner
from dircomm.flows.inbox.check_options import checked_request
from dircomm.flows.inbox.flow import sync_inbox
from dircomm.flows.locations import open_location
from dircomm.options import serving
from dircomm.options.declaration import check, members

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


def checked(
    store: str, inbox: str, out: str | None, own: serving.Serving, options: Mapping[str, Any]
) -> dict[str, Any]:
    """The parameters of `sync_inbox`. What would fail every run is refused now."""
    check(members(serving.Serving), own)
    block, inbox = as_block(store).overridden(options), absolute(inbox)
    request = checked_request(block, out, **own)
    open_location(inbox, block.storage()).listing()
    return {
        **own,
        "store": store if store.startswith(SAVED) else block.location,
        "inbox": inbox,
        "out": out and request.out,
        "report": request.report,
        "options": dict(options),
    }


def check_server() -> None:
    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise UnavailableError(
                f"No Prefect server answers at {get_current_settings().api.url} "
                f"({one_line(fault)}). Start it, or unset PREFECT_API_URL so that dircomm "
                "starts its own."
            )


def serve_inbox(
    parameters: dict[str, Any], schedule: Schedule, ready: Callable[[dict[str, Any]], None]
) -> None:
    """Run `sync_inbox` now and on `schedule`, one run at a time, until Ctrl-C or SIGTERM."""
    name = slug(parameters["store"], parameters["inbox"], parameters["options"].get("name", ""))
    deployment = RunnerDeployment.from_flow(
        sync_inbox,
        name,
        schedule=schedule,
        paused=False,
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    runner = StoppableRunner(name, _POLL_SECONDS)
    identity = cast(UUID, runner.add_deployment(deployment))
    with get_client(sync_client=True) as client:
        client.create_flow_run_from_deployment(identity)
    settings = get_current_settings()
    facts = {"deployment": deployment.full_name, "api": settings.api.url, "ui": settings.ui_url}
    runner.run_until_stopped(identity, lambda: ready(facts))
