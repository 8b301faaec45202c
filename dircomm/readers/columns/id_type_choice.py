"""Which type a store's ids have after a batch: the one they had, as long as all of them fit."""

import logging
from collections.abc import Sequence

import pyarrow as pa

from dircomm.arrow_buffers import to_mask
from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, first_of
from dircomm.readers.columns.id_types import converted, id_type
from dircomm.readers.columns.ids import as_ids
from dircomm.readers.table import Faults, quote

log = logging.getLogger("dircomm")

_WORDS = {"text": "text", "int64": "integers"}


class IdWatch:
    """Sees all the ids of a batch."""

    def __init__(self, earlier: Sequence[LayoutRecord], chosen: str | None) -> None:
        self.chosen: str | None = first_of(earlier, "chosen_ids") or chosen
        self._before = id_type(earlier).kind
        self._is_first = not earlier
        self._declared: set[str | None] = set()
        self._all_integers = self._all_fit = True
        if chosen and chosen != self.chosen:
            raise InputError(f"--ids={self.chosen} is fixed for this store. Leave --ids out.")
        if chosen == "integer" and self._before == "text":
            raise InputError("This store's ids are text already. Leave --ids=integer out.")

    def check(self, ids: pa.Array, role: str, faults: Faults) -> None:
        """With --ids integer, add the rows that have any other id to `faults`."""
        if self.chosen == "integer" and not _are_integers(ids):
            for index, text in enumerate(ids.to_pylist()):
                if not _is_integer(text or ""):
                    problem = f"the {role} {quote(text or '')} is no plain integer"
                    faults.setdefault(index, f"{problem}, and the store has --ids=integer")

    def see(self, ids: pa.Array, declared: str | None) -> None:
        self._declared.add(declared)
        if self.chosen or self._before == "text":
            return
        self._all_integers = self._all_integers and _are_integers(ids)
        if self._before not in (None, "int64", "objects", declared):
            self._all_fit = self._all_fit and _survive(ids, str(self._before))

    def finish(self) -> str | None:
        """The kind to remember. A change gets a warning."""
        if self.chosen:
            return "text" if self.chosen == "text" else "int64"
        widest = "int64" if self._all_integers else "text"
        if self._is_first:
            return _common(self._declared) or widest
        if self._before != "int64" and self._all_fit:
            return self._before
        kind = widest if id_type([{"ids": self._before}]).plain().kind == "int64" else "text"
        if kind != self._before:
            log.warning(
                f"Ids came back as {_WORDS.get(str(self._before), self._before)} so far. Some new "
                f"ones do not fit, so all are {_WORDS[kind]} from now on, in exports too. To keep "
                "one type for good, start a store with --ids=text or --ids=integer."
            )
        return kind


def _common(declared: set[str | None]) -> str | None:
    """The kind for columns that declare these, or None if their values must decide."""
    if len(declared) == 1 and declared != {"int64"}:
        return next(iter(declared))
    if declared and all(kind and kind.startswith("decimal128") for kind in declared):
        return f"decimal128(38, {max(int(str(kind).split()[1][:-1]) for kind in declared)})"
    return next((kind for kind in ("text", "objects") if kind in declared), None)


def _is_integer(text: str) -> bool:
    is_short = len(text) <= 20 and text.removeprefix("-").isdecimal()
    return is_short and str(int(text)) == text and -(2**63) <= int(text) < 2**63


def _are_integers(ids: pa.Array) -> bool:
    if ids.type != pa.string() or not len(ids):
        return True
    return _is_integer(ids[0].as_py() or "") and _survive(ids, "int64")


def _survive(ids: pa.Array, kind: str) -> bool:
    """Whether ids are spelled the same after a round trip through `kind`."""
    import pyarrow.compute as pc

    try:
        back = as_ids("", converted(ids, "int64" if kind == "Decimal" else kind), "id", {})
    except (ValueError, pa.ArrowException):
        return False
    return bool(to_mask(pc.equal(back.cast(ids.type), ids)).all())
