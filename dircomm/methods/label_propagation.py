"""Label propagation: plain, weighed by direction, and with a growing cap on community size.

After Li, "Directed LPA: Propagating labels in directed networks" (2018).
"""

from dataclasses import dataclass

import numpy as np

from dircomm import progress, tuning
from dircomm.arrays import Array, Floats, Nodes
from dircomm.engine.executor import Engine
from dircomm.engine.passes import community_totals
from dircomm.engine.sweeps import Rule, State, derive_seed, settle
from dircomm.graph.base import Graph, every
from dircomm.kernels.move_steps import NO_SHARES, MoveContext
from dircomm.kernels.moves import move_by_majority
from dircomm.kernels.rows import Rows
from dircomm.methods.base import Found, Job, Method


class MajorityRule(Rule):
    """Take the heaviest label among the neighbours. `shares` are as in `shares_of`, or empty."""

    def __init__(self, shares: Array | None = None, capacity: float = float("inf")) -> None:
        self.shares = NO_SHARES if shares is None else shares
        self.capacity = capacity

    def move(self, rows: Rows, state: State, context: MoveContext) -> tuple[int, float]:
        moved = move_by_majority(rows, *state, self.shares, self.capacity, context)
        return moved, float(moved)


def shares_of(strengths: Floats) -> Array:
    """out / (out + in) for each row. An arc s → t counts 1 − share(s) · (1 − share(t))."""
    return (strengths[:, 0] / np.maximum(strengths[:, 0] + strengths[:, 1], 1)).astype(np.float32)


def all_shares(engine: Engine, graph: Graph) -> Array:
    return shares_of(community_totals(engine, graph, every(graph.size), graph.size))


@dataclass(frozen=True)
class Propagation(Method):
    """Nodes take the heaviest label around them, until next to none moves."""

    weighs_direction: bool = False
    capped: bool = False
    honours = frozenset({"initial", "fixed", "max-size"})
    may_flood = True

    def find(self, job: Job, start: Nodes | None) -> Found:
        labels = job.singletons() if start is None else start
        rule = self.frontier_rule(job)
        with progress.stage("Propagating labels"):
            if self.capped:
                _grow_under_cap(job, labels, rule.shares)
            state = _state(labels, counting=job.limits.has_cap)
            seed, least = derive_seed(job.seed), tuning.PROPAGATION_TOLERANCE * len(labels)
            done = settle(
                job.engine, job.graph, state, rule, seed, movable=job.movable, tolerance=least
            )
        return Found([labels], done.at_rest)

    def frontier_rule(self, job: Job) -> MajorityRule:
        shares = job.shares
        if self.weighs_direction and shares is None:
            shares = all_shares(job.engine, job.graph)
        return MajorityRule(shares, job.limits.most)


def _state(labels: Nodes, counting: bool) -> State:
    slots = np.zeros((int(labels.max()) + 1, 1))
    return State(labels, np.column_stack([slots, np.bincount(labels)]) if counting else slots)


def _grow_under_cap(job: Job, labels: Nodes, shares: Array) -> None:
    """The paper's first 90 of 100 rounds. In the last ten the cap is N, which holds nobody back."""
    state = _state(labels, counting=True)
    for step in range(1, tuning.CAP_STEPS):
        cap = min(np.ceil(step * job.whole.nodes / tuning.CAP_STEPS), job.limits.most)
        rule = MajorityRule(shares, cap)
        seed, limit = derive_seed(job.seed, step), tuning.SWEEPS_PER_CAP_STEP
        done = settle(job.engine, job.graph, state, rule, seed, movable=job.movable, sweeps=limit)
        if done.at_rest and state.slots[:, 1].max() < rule.capacity:
            return  # the cap holds no node back, so a higher one changes nothing
