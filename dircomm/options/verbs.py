"""The options of each verb, for `Network` and for the task and the flow of the same name."""

from typing import TypedDict

from dircomm.options import showing
from dircomm.options.choosing import Choosing, Limiting, Name, Refresh, Saving, Starting, Trials
from dircomm.options.computing import Computing
from dircomm.options.reading import Reading
from dircomm.options.storing import Batching, Expiring, From, Keep, Naming, Step


class Ingest(Batching, Reading, Computing, total=False):
    pass


class Tuning(Limiting, Starting, Saving, Computing, total=False):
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


class History(TypedDict, total=False):
    name: Name


class Asking(History, Computing, total=False):
    """Those of every question that reads a saved partition."""


class Recalling(Asking, total=False):
    version: showing.Version
    as_of: showing.AsOf


class Export(showing.Rows, showing.Extras, Recalling, total=False):
    arcs: showing.Arcs
    format: showing.TableFormat
    raw: showing.Raw


class Node(showing.Joining, Recalling, total=False):
    neighbours: showing.Neighbours


class Changes(Asking, total=False):
    format: showing.TableFormat
    raw: showing.Raw


class Score(Asking, total=False):
    level: showing.Level
    chance: showing.Chance


class Communities(showing.Joining, Asking, total=False):
    level: showing.Level
    leaders: showing.Leaders
    raw: showing.Raw


class Report(showing.Joining, Asking, total=False):
    title: showing.Title


class Compact(Computing, total=False):
    keep: Keep


class Sync(Choosing, Saving, Reading, Expiring, Computing, total=False):
    """What a block holds, and what an inbox applies to every file."""
