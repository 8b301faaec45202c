"""The command that writes the report."""

from typing import Annotated

from dircomm.cli import options as o
from dircomm.cli.terminal import conclude


def report(
    store: o.Store,
    *,
    out: Annotated[str, o.value("OUT", "The .html file [report.html].", "-o", "--out")] = (
        "report.html"
    ),
    title: Annotated[str | None, o.value("TEXT", "The page's title [the store's name].")] = None,
    name: o.Name = "default",
    computing: o.Computing,
    as_json: o.Json = False,
) -> None:
    """Write one HTML page to explore and to pass on. It works offline."""
    result = computing.network(store).report(out, name=name, title=title)
    conclude(result, f"Wrote {out} ({result['bytes'] / 1e6:.1f} MB).", as_json)
