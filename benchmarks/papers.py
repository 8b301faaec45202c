"""Rerun the papers' tables and write them into docs/papers.md.

    DIRCOMM_DATA=path/to/data python benchmarks/papers.py             # all but leidenalg
    DIRCOMM_DATA=path/to/data python benchmarks/papers.py leidenalg   # only the named tables

Every run goes through `dircomm.detect`, with default options unless the table is about an option.
"""

import argparse
import os
import time
from pathlib import Path

from paper_tables import expansion, guide, lfr, louvain, propagation
from paper_tables.page import rewrite

PAGE = Path(__file__).resolve().parents[1] / "docs" / "papers.md"
TABLES = {
    "ilmdn": louvain.ilmdn,
    "seeded": louvain.seeded,
    "lfr": lfr.classic,
    "mixing": lfr.mixing,
    "auto": lfr.automatic_resolution,
    "propagation": propagation.propagation,
    "dle-nl": expansion.expansion,
    "methods": guide.all_methods,
    "leidenalg": louvain.beside_leidenalg,
}
ON_REQUEST = {"leidenalg"}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--page", type=Path, default=PAGE, help="the page to rewrite")
    given = parser.parse_args()
    if unknown := set(given.tables) - TABLES.keys():
        parser.error(f"there is no table {min(unknown)!r}. Choose from: {', '.join(TABLES)}.")
    if not os.path.isdir(os.environ.get("DIRCOMM_DATA", "")):
        parser.error("set DIRCOMM_DATA to the folder of public graphs (see docs/data.md).")
    for name in given.tables or [name for name in TABLES if name not in ON_REQUEST]:
        began = time.perf_counter()
        text = TABLES[name]()
        rewrite(given.page, name, text)
        print(f"## {name} ({time.perf_counter() - began:.0f} s)\n\n{text}\n", flush=True)


if __name__ == "__main__":
    main()
