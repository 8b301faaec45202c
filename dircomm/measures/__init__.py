"""How good a partition is, and how close to another."""

from dircomm.measures.comparison import (
    ari,
    compare,
    completeness,
    homogeneity,
    nmi,
    purity,
    v_measure,
)
from dircomm.measures.graph_objects import linkrank, modularity

__all__ = [
    "ari",
    "compare",
    "completeness",
    "homogeneity",
    "linkrank",
    "modularity",
    "nmi",
    "purity",
    "v_measure",
]
