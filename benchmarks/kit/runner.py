"""The command line of a benchmark: measure tables, print them, and write them into a page."""

import argparse
import logging
import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from kit.page import rewrite

DOCS = Path(__file__).resolve().parents[2] / "docs"


def main(
    description: str,
    page: str,
    tables: Mapping[str, Callable[[], str]],
    on_request: Collection[str] = (),
) -> None:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--print", action="store_true", help=f"leave docs/{page} as it is")
    given = parser.parse_args()
    if unknown := set(given.tables) - tables.keys():
        parser.error(f"there is no table {min(unknown)!r}. Choose from: {', '.join(tables)}.")
    logging.getLogger("dircomm").setLevel(logging.ERROR)
    for name in given.tables or [name for name in tables if name not in on_request]:
        began = time.perf_counter()
        text = tables[name]()
        print(f"## {name} ({time.perf_counter() - began:.0f} s)\n\n{text}\n", flush=True)
        if not given.print:
            rewrite(DOCS / page, name, text)
