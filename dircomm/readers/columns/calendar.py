"""What holds for all the times of a store: their kind, and the order of day, month and year."""

import logging
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from dircomm.arrays import Array
from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, TimeKind, first_of
from dircomm.readers.columns.date_shapes import ORDERS
from dircomm.readers.columns.dates import NO_TIME
from dircomm.times import MILLION

log = logging.getLogger("dircomm")

YEAR = 31_556_952 * MILLION
_LEADERS = {"dmy": "the day", "mdy": "the month", "ymd": "the year"}
_KINDS = {"date": "dates", "number": "bare numbers"}


class Calendar:
    """Written dates are read in each of `ORDERS`, until the batch shows which one is meant."""

    def __init__(self, earlier: Sequence[LayoutRecord]) -> None:
        self.kind: TimeKind | None = first_of(earlier, "time_kind")
        order = first_of(earlier, "time_order")
        self.orders: list[str] = [order] if order else list(ORDERS)
        """Those that are still possible."""
        self.has_short_years = False
        """Some year of the batch has two digits."""
        self.has_bare_years = False
        """The batch's bare numbers look like years."""
        self._differences: dict[tuple[str, str], str] = {}
        """The first date that two orders read differently, after its place."""
        self._earliest = np.full(len(ORDERS), -NO_TIME - 1)
        self._latest = np.full(len(ORDERS), NO_TIME)

    @property
    def order(self) -> str | None:
        return self.orders[0] if len(self.orders) == 1 else None

    @property
    def doubt(self) -> str:
        """A date that can still be read in two ways, after its place."""
        places = (self._differences.get(pair) for pair in combinations(self.orders, 2))
        return next(filter(None, places), "")

    def chosen(self, times: Array) -> Array:
        """One time a row, in the first order that is possible."""
        if times.ndim == 1:
            return times
        return np.ascontiguousarray(times[:, ORDERS.index(self.orders[0])])

    def expect(self, kind: TimeKind, name: str) -> None:
        """Refuse the input `name` if its times are of another kind than those before."""
        if self.kind not in (None, kind):
            remedy = "If they were misread, use --time-format."
            if self.has_bare_years:
                remedy = "To read years as dates, use --time-format=dmy, mdy or ymd from the start."
            raise InputError(
                f"{name}: its times are {_KINDS[kind]}, but those before them are "
                f"{_KINDS[str(self.kind)]}. {remedy}"
            )
        self.kind = kind

    def learn(self, times: Array, show: Callable[[int], str]) -> None:
        """A date that is valid in only some orders rules out the others. `show` places a row."""
        while True:
            valid = times[:, [ORDERS.index(order) for order in self.orders]] != NO_TIME
            telling = valid.any(axis=1) & ~valid.all(axis=1)
            if not telling.any():
                break
            fits = zip(self.orders, valid[telling.argmax()], strict=True)
            self.orders = [order for order, is_valid in fits if is_valid]
        if self.order or not valid.any():
            return
        for one, other in combinations(self.orders, 2):
            differs = times[:, ORDERS.index(one)] != times[:, ORDERS.index(other)]
            if differs.any():
                self._differences.setdefault((one, other), show(int(differs.argmax())))
        good = times[valid[:, 0]]
        self._earliest = np.minimum(self._earliest, good.min(axis=0))
        self._latest = np.maximum(self._latest, good.max(axis=0))

    def settle(self) -> None:
        """After the last row, choose among the orders that remain, or refuse the batch."""
        if self.doubt and "ymd" in self.orders:
            self._place_the_year()
        if self.doubt:
            leaders = " or with ".join(_LEADERS[order] for order in self.orders)
            remedies = " or ".join(f"--time-format={order}" for order in self.orders)
            raise InputError(
                f"{self.doubt} may start with {leaders}, and no other row tells. Use {remedies}."
            )

    def _place_the_year(self) -> None:
        """A date like 24/03/15 is valid either way, but days taken for years scatter the rows."""
        doubt, usual = self.doubt, self.orders[:-1]
        year_last, year_first = self._spread(usual[0]), self._spread("ymd")
        if year_last > 90 * YEAR > 2 * year_first:
            self.orders = ["ymd"]
            log.warning(
                f"{doubt} was read with the year first, which keeps the dates together. "
                f"Use --time-format={usual[0]} if the year is last."
            )
        elif year_last <= 10 * year_first:
            self.orders = usual
            if year_first <= 10 * max(year_last, YEAR) and not self.doubt:
                log.warning(
                    f"{doubt} was read with the year last. Use --time-format=ymd if it is first."
                )

    def _spread(self, order: str) -> int:
        column = ORDERS.index(order)
        return int(self._latest[column]) - int(self._earliest[column])
