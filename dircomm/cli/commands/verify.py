"""The command that checks a store."""

from dircomm.cli.arguments import Json, Store, network
from dircomm.cli.terminal import conclude, show, show_json
from dircomm.errors import DamagedStoreError
from dircomm.options.resources import Computing
from dircomm.outputs.summaries import describe_graph
from dircomm.plurals import counted


def verify(store: Store, *, computing: Computing, as_json: Json = False) -> None:
    """Check every file, row and partition. Exit with status 1 on damage."""
    report = network(store).verify(**computing)
    if report["ok"]:
        whole = f"{report['store']} is whole at version {report['version']}"
        checked = counted(report["files"], "file")
        return conclude(report, f"{whole}: {describe_graph(report)}. Checked {checked}.", as_json)
    if as_json:
        show_json(report)
    else:
        show(f"{item['path']} {item['fault']}." for item in report["damage"])
    raise DamagedStoreError(
        f"{report['store']} is damaged in {counted(len(report['damage']), 'place')}. Restore "
        "those files from a copy, or ingest the batches into a new store."
    )
