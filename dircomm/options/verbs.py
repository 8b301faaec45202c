"""The options of each verb, for `Network` and for the task and the flow of the same name."""

from dircomm.options.choosing import Choosing, Name, Refresh, Saving, Starting
from dircomm.options.computing import Computing
from dircomm.options.reading import Reading
from dircomm.options.showing import Raw, Rows, TableFormat, Version
from dircomm.options.storing import Batching, Keep, Naming


class Ingest(Batching, Reading, Computing, total=False):
    pass


class Detect(Choosing, Starting, Saving, Computing, total=False):
    pass


class Run(Detect, Naming, Reading, total=False):
    pass


class Update(Ingest, Choosing, Saving, total=False):
    refresh: Refresh


class Export(Rows, Computing, total=False):
    name: Name
    version: Version
    format: TableFormat
    raw: Raw


class Compact(Computing, total=False):
    keep: Keep


class Sync(Choosing, Saving, Reading, Computing, total=False):
    """What a block holds, and what an inbox applies to every file."""
