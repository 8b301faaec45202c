"""Stages 3 and 4: expanding the cores, then dissolving, correcting and merging communities."""

import numpy as np

from dircomm import tuning
from dircomm.arrays import Floats, Mask, Nodes
from dircomm.engine.coarsening import coarsen
from dircomm.engine.passes import connected_pieces
from dircomm.engine.sweeps import Rule, State, derive_seed, settle
from dircomm.graph.base import every
from dircomm.kernels.expansion_growth import Affiliation, most_similar, move_by_affiliation
from dircomm.kernels.move_steps import MoveContext
from dircomm.kernels.rows import Rows
from dircomm.measures.quality import community_weights
from dircomm.methods.base import Job
from dircomm.methods.expansion.by_node import by_node
from dircomm.methods.expansion.cores import FREE, free_nodes


class AffiliationRule(Rule):
    """Join the community of the highest affiliation. Without `bars`, only free nodes move."""

    def __init__(self, least: float = 0.0, bars: Floats | None = None, free: int = FREE) -> None:
        self.terms = Affiliation(free, least, np.zeros(1) if bars is None else bars)

    def move(self, rows: Rows, state: State, context: MoveContext) -> tuple[int, float]:
        moved = move_by_affiliation(rows, state.labels, state.slots, self.terms, context)
        return moved, float(moved)


class Growth:
    """Communities that grow from their cores, in `labels`.

    Nodes left free fill components that have no community.
    """

    def __init__(self, job: Job, labels: Nodes) -> None:
        self.job, self.labels = job, labels
        self.steps, self.converged = 0, True

    def expand(self) -> None:
        self.dissolve()
        for least in tuning.AFFILIATIONS:
            self.place(least)

    def optimise(self) -> None:
        for _ in range(tuning.MAX_CORRECTIONS):
            self.correct()
            self.dissolve()
            self.place()
            if not self.merge():
                return
        self.converged = False

    def dissolve(self) -> None:
        """Cut the communities into connected pieces, and free the members of the small ones."""
        job = self.job
        pieces = connected_pieces(job.engine, job.graph, [self.labels]).levels[0]
        kept = np.bincount(pieces, self.labels != FREE) >= tuning.SMALLEST_CORE
        self.labels = (np.cumsum(kept, dtype=np.int32) * kept)[pieces]

    def place(self, least: float = 0.0) -> None:
        """Let free nodes join the community of their highest affiliation, if it reaches `least`."""
        self._settle(AffiliationRule(least), free_nodes(self.job, self.labels), final=not least)

    def correct(self) -> None:
        """Move the members that lower their community's fitness, inside / (inside + crossing).

        With V the community's strength, that is inside / (V − inside). So a member lowers it just
        when the share of its own weight that lies inside is less than inside / V.
        """
        for _ in range(tuning.MAX_CORRECTIONS):
            inside, out, into = community_weights(self.job.engine, self.job.graph, self.labels)
            rule = AffiliationRule(bars=inside / np.maximum(out + into, 1))
            if self._settle(rule) < tuning.CORRECTION_TOLERANCE * len(self.labels):
                return
        self.converged = False

    def merge(self) -> bool:
        """Merge communities into their most similar larger ones. Return whether any did."""
        engine, graph = self.job.engine, self.job.graph
        inside, *strengths = community_weights(engine, graph, self.labels)
        totals, sizes = np.column_stack(strengths), np.bincount(self.labels)
        sizes[FREE], inside[FREE] = 0, np.inf  # free nodes neither take nor join a community
        coarse, own = coarsen(engine, graph, self.labels, totals), every(len(sizes))
        terms = sizes, np.ascontiguousarray(inside), totals / np.sqrt(self.job.whole.weight)
        targets = by_node(engine, coarse, own != FREE, most_similar, own.copy(), *terms)
        # A community whose target itself merges waits, as it may be unlike the result.
        self.labels = np.where(targets[targets] == targets, targets, own)[self.labels]
        return bool((targets != own).any())

    def _settle(self, rule: Rule, movable: Mask | None = None, final: bool = True) -> float:
        """The number of moves. Unless it is `final`, a later step takes up what is left undone."""
        self.steps += 1
        job, state = self.job, State(self.labels, np.zeros((self.labels.max() + 1, 1)))
        seed = derive_seed(job.seed, self.steps)
        settled = settle(job.engine, job.graph, state, rule, seed, movable=movable)
        self.converged &= settled.at_rest or not final
        return settled.gain
