"""The command that writes the report."""

from typing import Annotated

from dircomm.cli.arguments import OUT, Json, Store, network
from dircomm.cli.terminal import conclude
from dircomm.options import by_command
from dircomm.options.declaration import Option


def report(
    store: Store,
    *,
    out: Annotated[str, Option("OUT", "The .html file or s3:// URL [report.html].", flags=OUT)] = (
        "report.html"
    ),
    options: by_command.Report,
    as_json: Json = False,
) -> None:
    """Write one HTML page to explore and to pass on. It works offline."""
    result = network(store).report(out, **options)
    conclude(result, f"Wrote {out} ({result['bytes'] / 1e6:.1f} MB).", as_json)
