"""The arguments that several commands share, and that Python has no need of."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from dircomm.options.declaration import Option, flag

if TYPE_CHECKING:
    from dircomm.network import Network

Store = Annotated[str, Argument(metavar="STORE", help="A folder, an s3:// URL or block:NAME.")]
Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Files or folders of arcs; - is standard input.")
]
Json = Annotated[bool, flag("Print one JSON object on standard output.", "--json")]
OUT = ("-o", "--out")
Out = Annotated[
    str | None,
    Option(
        "OUT",
        "A .csv, .tsv, .parquet, .jsonl, .graphml or .gexf file or s3:// URL, or a database.",
        flags=OUT,
    ),
]


def network(store: str) -> "Network":
    from dircomm.network import Network

    return Network(store)
