"""Rerun the papers' tables and write them into docs/papers.md.

    DIRCOMM_DATA=path/to/data python benchmarks/papers.py             # all but leidenalg
    DIRCOMM_DATA=path/to/data python benchmarks/papers.py leidenalg   # only the named tables

Every run goes through `dircomm.detect`, with default options unless the table is about an option.
"""

from kit.runner import main
from paper_tables import expansion, guide, lfr, louvain, propagation

TABLES = {
    "ilmdn": louvain.ilmdn,
    "seeded": louvain.seeded,
    "lfr": lfr.classic,
    "mixing": lfr.mixing,
    "auto": lfr.automatic_resolution,
    "propagation": propagation.propagation,
    "dle-nl": expansion.expansion,
    "methods": guide.all_methods,
    "trials": louvain.trials,
    "leidenalg": louvain.capped_beside_leidenalg,
}

if __name__ == "__main__":
    main(__doc__, "papers.md", TABLES, on_request={"leidenalg"})
