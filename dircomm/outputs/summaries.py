"""Results in a sentence or two, for the terminal and for logs."""

from collections.abc import Mapping
from typing import Any

Facts = Mapping[str, Any]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def describe_graph(facts: Facts) -> str:
    text = f"{counted(facts['nodes'], 'node')} and {counted(facts['arcs'], 'arc')}"
    if facts["total_weight"] != facts["arcs"]:
        text += f" of total weight {facts['total_weight']:,.10g}"
    return text


def describe_batch(batch: Facts) -> str:
    if batch["skipped"]:
        return "Nothing new was ingested."
    parts = [counted(batch["new_nodes"], "new node"), counted(batch["added"], "new arc")]
    if batch["removed"]:
        parts.append(f"{counted(batch['removed'], 'arc')} removed")
    return f"Version {batch['version']}: {counted(batch['rows'], 'arc')} read, {', '.join(parts)}."


def describe_counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)


def describe_event(event: Facts) -> str:
    this = f"{event['community']} ({counted(event['size'], 'node')})"
    if "other" not in event:
        return f"{this} {'was born' if event['kind'] == 'born' else 'died'}"
    other = f"{event['other']} ({counted(event['other_size'], 'node')})"
    return f"{other} {'merged into' if event['kind'] == 'merged' else 'split from'} {this}"


def describe_partition(facts: Facts) -> str:
    """`facts` are a partition's `summary()`."""
    how = facts["method"]
    if facts["resolution"] != 1:
        how += f" at resolution {facts['resolution']:g}"
    lines = [
        f"{counted(facts['communities'], 'community', 'communities')} among "
        f"{describe_graph(facts)}, in {counted(facts['components'], 'component')}.",
        f"Modularity {facts['modularity']:.4f} by {how}, {counted(facts['levels'], 'level')}, "
        f"{facts['seconds']:.2f} s{'' if facts['converged'] else ', not converged'}.",
    ]
    if scores := facts.get("trial_modularities"):
        lines.append(f"{len(scores)} trials ranged from {min(scores):.4f} to {max(scores):.4f}.")
    if "refreshed" in facts or facts.get("moved"):
        after = " after a pass over the whole graph" if facts.get("refreshed") else ""
        events = describe_counts(facts.get("event_counts", {}))
        moved = f"{counted(facts['moved'], 'node')} moved{after}."
        lines.append(f"{moved} Communities: {events}." if events else moved)
    return "\n".join(lines)
