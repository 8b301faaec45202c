"""The parts of a source that have changed since the last sync, as one batch."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dircomm.errors import InputError
from dircomm.progress import muted
from dircomm.readers.batch import ArcPiece, LayoutRecord, ReadOptions
from dircomm.readers.batch_of_sources import SourcesBatch
from dircomm.readers.sources.base import SourceChanges

log = logging.getLogger("dircomm")


class ChangesBatch(SourcesBatch):
    """Each tentative part is read by itself after the others, so that a fault in it can wait."""

    def __init__(
        self,
        name: str,
        changes: SourceChanges,
        options: ReadOptions,
        earlier: Sequence[LayoutRecord],
    ) -> None:
        firm = [part for part in changes.parts if not part.is_tentative]
        super().__init__(firm, options, earlier, has_company=changes.has_company)
        self.name, self._changes = name, changes

    def read(self) -> Iterator[ArcPiece]:
        yield from super().read()
        self.cut_off = None
        strict = replace(self._options, skip_bad_rows=False, bad_rows=None)
        for part in (part for part in self._changes.parts if part.is_tentative):
            known = [*self._earlier, *self.readings]
            last = SourcesBatch([part], strict, known, has_company=self._changes.has_company)
            try:
                with muted():
                    pieces = list(last.read())
            except InputError:
                log.warning(
                    f"The last line of {part.source.name} has no end and is no valid row. It may "
                    "be half written, so it waits for the next sync."
                )
                continue
            yield from pieces
            self.rows_read += last.rows_read
            self.readings += [one for one in last.readings if one not in self.readings]
            self.time_kind = self.time_kind or last.time_kind
