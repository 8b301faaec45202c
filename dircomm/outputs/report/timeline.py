"""A partition's history, cut down to what a chart can show."""

import heapq
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

FOLLOWED = 10
"""The sizes of so many of the largest communities are followed, over the last `KEPT` versions."""
KEPT = 60
_POINTS = 400
_EVENTS = 200
_FIGURES = ("version", "nodes", "arcs", "communities", "modularity")


def condensed(steps: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A point for each version, or for each run of versions if they are many, and the top events.

    A point has the figures of its last save, and the events of all its saves.
    """
    first = steps[0]["version"]
    span = (steps[-1]["version"] - first) // _POINTS + 1
    points: dict[int, dict[str, Any]] = {}
    for step in steps:
        point = points.setdefault(-((first - step["version"]) // span), {"events": Counter()})
        point["events"].update(step["event_counts"])
        point |= {key: step[key] for key in _FIGURES}
    events = ({"version": step["version"], **event} for step in steps for event in step["events"])
    largest = heapq.nlargest(_EVENTS, events, lambda event: event.get("other_size", event["size"]))
    return {"points": list(points.values()), "events": largest}
