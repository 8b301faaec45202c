"""Users' files and objects, as pieces of source, target and weight.

`sources` gives a file's bytes, and `formats` opens them as a `Table`, as `objects` does for data
frames and graphs. `columns` turns every table into arcs, by the same rules and messages.
"""

from dircomm.readers.batch import Arcs, Batch, ReadOptions, TimedArcs
from dircomm.readers.columns.id_types import IdType, as_stored, id_type
from dircomm.readers.formats import FORMATS
from dircomm.readers.inputs import open_batch
from dircomm.readers.labels import read_labels, read_nodes
from dircomm.readers.objects.matrices import as_matrix
from dircomm.readers.sources.files import BAD_ROWS_SUFFIX, is_clutter

__all__ = [
    "BAD_ROWS_SUFFIX",
    "FORMATS",
    "Arcs",
    "Batch",
    "IdType",
    "ReadOptions",
    "TimedArcs",
    "as_matrix",
    "as_stored",
    "id_type",
    "is_clutter",
    "open_batch",
    "read_labels",
    "read_nodes",
]
