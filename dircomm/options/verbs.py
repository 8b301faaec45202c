"""The options of each verb, for `Network` and for the task and the flow of the same name."""

from dircomm.options.choosing import Choosing, Name, Refresh, Saving, Starting, Trials
from dircomm.options.computing import Computing
from dircomm.options.reading import Reading
from dircomm.options.showing import AsOf, Raw, Rows, TableFormat, Version
from dircomm.options.storing import Batching, Expiring, From, Keep, Naming, Step


class Ingest(Batching, Reading, Computing, total=False):
    pass


class Tuning(Starting, Saving, Computing, total=False):
    """Those of `detect` that cannot be given by position."""

    trials: Trials


class Detect(Choosing, Tuning, total=False):
    pass


class Run(Detect, Naming, Reading, total=False):
    step: Step


class Update(Ingest, Choosing, Saving, total=False):
    refresh: Refresh
    step: Step


class Forget(Computing, total=False):
    from_: From


class Export(Rows, Computing, total=False):
    name: Name
    version: Version
    as_of: AsOf
    format: TableFormat
    raw: Raw


class Compact(Computing, total=False):
    keep: Keep


class Sync(Choosing, Saving, Reading, Expiring, Computing, total=False):
    """What a block holds, and what an inbox applies to every file."""
