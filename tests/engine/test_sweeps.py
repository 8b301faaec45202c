"""The schedule of moves, apart from any method."""

import numpy as np
from oracles import graph_of, matrix, planted

from dircomm.engine.executor import ThreadEngine
from dircomm.engine.sweeps import Rule, State, settle
from dircomm.graph.base import every


class Parity(Rule):
    """A user's own rule, which knows no objective: each node takes label 0 or 1 by its number."""

    def move(self, rows, state, context):
        nodes = rows.nodes[rows.order]
        nodes, moves = nodes[state.labels[nodes] != nodes % 2], context.moves
        count = len(nodes)
        moves.nodes[:count], moves.advantages[:count] = nodes, 1.0
        moves.sources[:count], moves.targets[:count] = state.labels[nodes], nodes % 2
        state.labels[nodes] = nodes % 2
        return count, float(count)


def test_a_rule_of_ones_own_is_sharded_and_its_moves_are_merged():
    graph = graph_of(matrix(zip(*planted(3000, 100_000), strict=True)))
    state, engine = State(every(3000), np.zeros((3000, 1))), ThreadEngine(2, 0, None)
    settled = settle(engine, graph, state, Parity(), 0)
    engine.close()
    assert np.array_equal(state.labels, every(3000) % 2)
    assert (settled.gain, settled.at_rest) == (2998, True)
