"""Random directed graphs with planted communities."""

from dircomm.generators.files import write_lfr
from dircomm.generators.lfr import LFR

__all__ = ["LFR", "write_lfr"]
