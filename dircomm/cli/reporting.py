"""The command that writes the report."""

from typing import Annotated

from dircomm.cli.arguments import OUT, Json, Store, network
from dircomm.cli.terminal import conclude
from dircomm.options import showing
from dircomm.options.choosing import DEFAULT_NAME, Name
from dircomm.options.computing import Computing
from dircomm.options.declaring import Option


def report(
    store: Store,
    *,
    out: Annotated[str, Option("OUT", "The .html file [report.html].", flags=OUT)] = (
        "report.html"
    ),
    title: showing.Title = None,
    name: Name = DEFAULT_NAME,
    computing: Computing,
    as_json: Json = False,
) -> None:
    """Write one HTML page to explore and to pass on. It works offline."""
    result = network(store).report(out, name=name, title=title, **computing)
    conclude(result, f"Wrote {out} ({result['bytes'] / 1e6:.1f} MB).", as_json)
