"""Users' files and objects, as pieces of source, target and weight.

Each format's module opens its input as a `Table`. `columns` decides which column is which, and
`arcs` checks the rows, so that every format keeps the same rules and gives the same messages.
"""

from dircomm.readers.batch import Arcs, Batch, ReadOptions
from dircomm.readers.formats import FORMATS
from dircomm.readers.inputs import open_batch
from dircomm.readers.labels import read_labels
from dircomm.readers.matrices import as_matrix

__all__ = ["FORMATS", "Arcs", "Batch", "ReadOptions", "as_matrix", "open_batch", "read_labels"]
