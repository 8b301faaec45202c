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

__all__ = ["ari", "compare", "completeness", "homogeneity", "nmi", "purity", "v_measure"]
