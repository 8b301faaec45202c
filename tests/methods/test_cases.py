"""Tiny graphs that broke other tools, with answers found by exhaustive search."""

import json
from pathlib import Path

import pytest
from oracles import table

import dircomm

CASES = json.loads(Path(__file__).with_name("cases.json").read_text(encoding="utf-8"))
FAMILY = ["louvain", "ilmdn", "leiden", "seeded"]
RUNS = [
    pytest.param(case, method, id=f"{case['name']}-{method}")
    for case in CASES
    for method in case.get("methods", FAMILY)
]


@pytest.mark.parametrize(("case", "method"), RUNS)
def test_the_known_answer_is_found(case, method):
    trials, seeds = (1, range(10)) if "methods" in case else (10, [0])
    for seed in seeds:
        resolution = case.get("resolution", 1)
        part = dircomm.detect(table(case["arcs"]), method, resolution, seed, trials=trials)
        found = {frozenset(map(str, members)) for members in part.communities()}
        assert found == set(map(frozenset, case["communities"]))
        assert part.converged
        assert part.modularity == pytest.approx(case["modularity"], abs=1e-11)
