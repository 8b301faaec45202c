"""Which column of a table of nodes holds the graph's ids."""

import logging
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import pyarrow as pa

from dircomm.readers.columns import header_names
from dircomm.readers.node_table import UNNAMED
from dircomm.readers.table import quote

log = logging.getLogger("dircomm")

# What pandas, R and readr call a column without a name when they read it back.
_MADE_UP = re.compile(rf"{UNNAMED}.*|Unnamed: \d+|X|\.\.\.1|index")


class _Fit(NamedTuple):
    title: str
    matched: int
    """How many of its distinct values are nodes."""
    distinct: float
    """The number of its distinct values for each row."""

    @property
    def says_id(self) -> bool:
        """As `id` and `user_id` do, unless the values repeat like those of `team_id`."""
        return is_id_title(self.title) or (_ends_with_id(self.title) and self.distinct > 0.5)

    @property
    def is_unnamed(self) -> bool:
        return bool(_MADE_UP.fullmatch(self.title))

    def remoteness(self) -> tuple[bool, ...]:
        """The likeliest column has the least."""
        return not is_id_title(self.title), self.distinct <= 0.5, self.is_unnamed, self.distinct < 1

    def is_rival_of(self, chosen: "_Fit") -> bool:
        if is_id_title(self.title):
            return self.matched > 0
        if self.is_unnamed and chosen.says_id:
            return False
        if self.matched == chosen.matched:
            return self.says_id or not chosen.says_id
        return self.matched > chosen.matched


def id_column(columns: Mapping[str, pa.Array], count: Callable[[pa.Array], tuple[int, int]]) -> str:
    """`count` tells how many distinct ids a column has, and how many of those are nodes.

    Small numbers match by accident, so the most matches do not decide. Of the columns with at
    least half as many, it is the one called node or id, or else the first that has a name.
    """
    rows = len(next(iter(columns.values())))

    def measure(title: str) -> _Fit:
        distinct, matched = count(columns[title])
        return _Fit(title, matched, distinct / rows)

    fits = [measure(title) for title in columns if is_id_title(title) or _ends_with_id(title)]
    if not any(is_id_title(fit.title) and fit.matched == rows for fit in fits):
        fits = list(map(measure, columns))  # the others may do better
    if any(fit.says_id for fit in fits):
        fits = [fit for fit in fits if not (fit.is_unnamed and _counts_rows(columns[fit.title]))]
    most = max(fit.matched for fit in fits)
    chosen = min((fit for fit in fits if 2 * fit.matched >= most), key=_Fit.remoteness)
    ids = columns[chosen.title]
    rivals = [fit for fit in fits if fit.is_rival_of(chosen) and not columns[fit.title].equals(ids)]
    if chosen.matched and (rivals or (chosen.is_unnamed and _counts_rows(ids))):
        doubt = f", though {_shown(rivals[0])} could hold them too" if rivals else ""
        log.warning(
            f"The ids in --nodes were taken from {_shown(chosen)}{doubt}. If that is wrong, call "
            "the right column node, and no other node or id."
        )
    return chosen.title


def is_id_title(title: str) -> bool:
    """Whether a column is called node, id or the like, and nothing more."""
    return header_names.id_column([title]) is not None


def _ends_with_id(title: str) -> bool:
    return header_names.words(title)[-1:] == ["id"]


def _counts_rows(values: pa.Array) -> bool:
    """Whether a column starts like the row numbers of pandas or R."""
    first = list(map(str, values[:100].to_pylist()))
    return any(first == [str(start + row) for row in range(len(first))] for start in (0, 1))


def _shown(fit: _Fit) -> str:
    return "the rows' own numbers or names" if fit.title.startswith(UNNAMED) else quote(fit.title)
