"""Markdown tables, and the marked places of the page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def cell(value: object) -> str:
    return f"{value:.4f}" if isinstance(value, float) else str(value)


def rewrite(page: Path, name: str, text: str) -> None:
    opening, closing = f"<!-- table: {name} -->", "<!-- end of table -->"
    new, count = re.subn(
        f"{re.escape(opening)}.*?{closing}",
        lambda _: f"{opening}\n\n{text}\n\n{closing}",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if count != 1:
        raise SystemExit(f"{page} must have the marker {opening} once, and then {closing}.")
    page.write_text(new, encoding="utf-8")
