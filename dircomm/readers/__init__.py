"""Users' files and objects, as pieces of source, target and weight.

Each of the `sources` yields tables: `files` gives a file's bytes and `formats` parses them, and
`objects` opens data frames and graphs. `columns` turns every table into arcs, by the same
rules and messages.
"""

from dircomm.readers.batch import Arcs, Batch, ReadOptions, TimedArcs
from dircomm.readers.batch_of_sources import open_batch
from dircomm.readers.columns.id_types import IdType, as_stored, id_type
from dircomm.readers.files.paths import BAD_ROWS_SUFFIX, is_clutter
from dircomm.readers.formats import FORMATS
from dircomm.readers.labels import read_labels, read_nodes
from dircomm.readers.objects.matrices import as_matrix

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
