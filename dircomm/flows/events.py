"""The events on which users can hang Prefect automations."""

from collections.abc import Mapping
from typing import Any

from prefect.events import emit_event

from dircomm.flows.artifacts import slug
from dircomm.outputs.terminal import printable

DEFAULT_DROP = 0.01
_LISTED = 20
_FIGURES = ("version", "nodes", "arcs", "communities", "modularity", "moved", "event_counts")


def announce_partition(
    location: str, facts: Mapping[str, Any], earlier: float | None, drop: float
) -> None:
    """Announce a saved partition, whose forerunner had the modularity `earlier`.

    All merges make one event, as do all splits, so that an automation fires once for an update.
    """

    def emit(event: str, **payload: Any) -> None:
        _emit(event, location, facts["name"], {"version": facts["version"], **payload})

    emit("partition.saved", **{key: facts[key] for key in _FIGURES})
    for kind in ("merged", "split"):
        if listed := [event for event in facts["events"] if event["kind"] == kind]:
            emit(f"communities.{kind}", count=facts["event_counts"][kind], largest=listed[:_LISTED])
    if earlier is not None and earlier - facts["modularity"] > drop:
        emit("modularity.dropped", before=float(earlier), after=float(facts["modularity"]))


def announce_set_aside(location: str, name: str, file: str, reason: str) -> None:
    _emit("file.set-aside", location, name, {"file": printable(file), "reason": printable(reason)})


def _emit(event: str, location: str, name: str, payload: dict[str, Any]) -> None:
    resource = {
        "prefect.resource.id": f"dircomm.store.{slug(location)}",
        "prefect.resource.name": printable(location),
        "dircomm.partition": printable(name),
    }
    emit_event(f"dircomm.{event}", resource, payload=payload)
