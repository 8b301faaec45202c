"""One history, written in every spelling and by every library, is read as the same history."""

import csv
import json
import random
from datetime import UTC, datetime, timedelta, timezone
from email.utils import format_datetime
from itertools import product
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import dircomm

PACIFIC = timezone(timedelta(hours=-7), "PDT")
PRECISIONS = ("year", "month", "day", "hour", "second")


def history(seed, precision):
    """Moments in any order, over a few days to many years, of which each has its own arc."""
    draw = random.Random(f"{seed} {precision}")
    seconds = draw.choice([9, 400, 9000] if precision in PRECISIONS[2:] else [400, 9000]) * 86_400
    last = datetime(draw.randint(2002, 2024), draw.randint(1, 12), draw.randint(1, 28))
    moments = [
        last - timedelta(seconds=draw.randrange(seconds)) for _ in range(draw.randint(9, 40))
    ]
    starts = [{"month": 1}, {"day": 1}, {"hour": 0}, {"minute": 0, "second": 0}]
    cut = {
        unit: start for one in starts[PRECISIONS.index(precision) :] for unit, start in one.items()
    }
    return [moment.replace(**cut, tzinfo=UTC) for moment in moments]


def each(spell):
    return lambda moments: {"t": list(map(spell, moments))}


def pattern(text, kind=str):
    return each(lambda moment: kind(moment.strftime(text)))


def parts(*units):
    return lambda moments: {unit: [getattr(moment, unit) for moment in moments] for unit in units}


def years_beside(text):
    def spell(moments):
        return {"t": [f"{m:%Y}" if k % 3 else m.strftime(text) for k, m in enumerate(moments)]}

    return spell


# The precision of each spelling, its columns, and the format that settles a refusal, if any may.
SPELLINGS = {
    "Unix seconds": ("second", each(lambda m: int(m.timestamp())), None),
    "Unix seconds as floats": ("second", each(datetime.timestamp), None),
    "Unix milliseconds": ("second", each(lambda m: int(m.timestamp()) * 10**3), None),
    "Unix nanoseconds": ("second", each(lambda m: int(m.timestamp()) * 10**9), None),
    "ISO": ("second", each(lambda m: m.astimezone(PACIFIC).isoformat()), None),
    "mail": ("second", each(lambda m: format_datetime(m.astimezone(PACIFIC)) + " (PDT)"), None),
    "old mail": ("second", each(lambda m: f"{m.astimezone(PACIFIC):%a, %d %b %Y %X %Z}"), None),
    "HTTP": ("second", each(lambda m: format_datetime(m, usegmt=True)), None),
    "tweets": ("second", pattern("%a %b %d %H:%M:%S %z %Y"), None),
    "ctime": ("second", each(datetime.ctime), None),
    "packed seconds": ("second", pattern("%Y%m%d%H%M%S", int), None),
    "packed hours": ("hour", pattern("%Y%m%d%H", int), None),
    "packed days": ("day", pattern("%Y%m%d", float), None),
    "packed months": ("month", pattern("%Y%m", int), None),
    "months": ("month", pattern("%b %Y"), None),
    "years beside dates": ("year", years_beside("%Y-%m-%d"), None),
    "years beside packed dates": ("year", years_beside("%Y%m%d"), None),
    "day first": ("second", pattern("%d.%m.%Y %H:%M:%S"), "dmy"),
    "month first": ("second", pattern("%m/%d/%Y %I:%M:%S %p"), "mdy"),
    "short year, day first": ("day", pattern("%d/%m/%y"), "dmy"),
    "short year, month first": ("day", pattern("%m/%d/%y"), "mdy"),
    "short year first": ("day", pattern("%y/%m/%d"), "ymd"),
    "three columns": ("day", parts("year", "month", "day"), None),
    "four columns": ("hour", parts("year", "month", "day", "hour"), None),
    "date and time": ("second", lambda m: pattern("%F")(m) | {"u": pattern("%T")(m)["t"]}, None),
}


def by_csv_module(columns, delimiter=",", encoding="utf-8", ending="\n", title=""):
    with open("saved", "w", encoding=encoding, newline="") as file:
        file.write(title and title + ending * 2)
        writer = csv.writer(file, delimiter=delimiter, lineterminator=ending)
        writer.writerows([list(columns), *zip(*columns.values(), strict=True)])


def by_json_module(columns):
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    Path("saved").write_text("".join(json.dumps(row) + "\n" for row in rows))


WRITERS = {
    "csv": by_csv_module,
    "json": by_json_module,
    "pandas": pd.DataFrame,
    "pandas csv": lambda columns: pd.DataFrame(columns).to_csv("saved"),
    "pandas parquet": lambda columns: pd.DataFrame(columns).to_parquet("saved"),
    "polars": pl.DataFrame,
    "polars csv": lambda columns: pl.DataFrame(columns).write_csv("saved"),
    "polars parquet": lambda columns: pl.DataFrame(columns).write_parquet("saved"),
    "pyarrow csv": lambda columns: pyarrow.csv.write_csv(pa.table(columns), "saved"),
    "pyarrow parquet": lambda columns: pq.write_table(pa.table(columns), "saved"),
}


def with_arcs(times):
    count = len(next(iter(times.values())))
    return {
        "from": [f"José {k}" for k in range(count)],
        "to": [f"José {k // 2}" for k in range(count)],
    } | times


def microseconds(moments):
    return [int(moment.timestamp()) * 10**6 for moment in moments]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_times_or_names_the_option_that_does(spelling, feed):
    precision, spell, settling = SPELLINGS[spelling]
    for seed, writer in product(range(6), WRITERS):
        moments = history(seed, precision)
        times, feed.earlier = spell(moments), []
        given = WRITERS[writer](with_arcs(times))
        given = "saved" if given is None else given
        try:
            feed(given, time=",".join(times))
        except dircomm.InputError as error:
            if f'time_format="{settling}"' not in str(error):
                raise
            feed(given, time=",".join(times), time_format=settling)
        assert feed.times() == microseconds(moments), (seed, writer)


def by_spark(columns):
    pq.write_table(
        pa.table(columns), "saved", use_deprecated_int96_timestamps=True, store_schema=False
    )


TYPES = [
    *(pa.timestamp(*kind) for kind in product(["s", "ms", "us", "ns"], [None, "Asia/Kolkata"])),
    *(pa.date32(), pa.date64()),
]


@pytest.mark.parametrize("kind", TYPES, ids=str)
def test_every_type_of_time_gives_the_same_times(kind, feed):
    writers = {name: WRITERS[name] for name in WRITERS if " " in name} | {"spark": by_spark}
    for seed, writer in product(range(3), writers):
        moments = history(seed, "day" if pa.types.is_date(kind) else "second")
        table = pa.table(with_arcs({"t": pa.array(moments).cast(kind)}))
        writers[writer](table.to_pandas() if "pandas" in writer else table)
        feed("saved", time="t")
        assert feed.times() == microseconds(moments), (seed, writer)


def versions(store, time):
    network = dircomm.Network(store)
    network.update("saved", time=time, window="2y", step="1y", allow_gap=True)
    keys = ("data_time", "nodes", "arcs", "communities")
    return [[version[key] for key in keys] for version in network.history()]


def test_every_spelling_gives_the_same_versions():
    moments = [datetime(year, 1, 1, tzinfo=UTC) for year in (2019, 2021, 2020, 2019, 2021)]
    found = []
    for number, (_, spell, settling) in enumerate(SPELLINGS.values()):
        if not settling:
            by_csv_module(with_arcs(times := spell(moments)))
            found.append(versions(f"store{number}", ",".join(times)))
    assert [(time[:4], arcs) for time, _, arcs, _ in found[0]] == [
        ("2019", 2),
        ("2020", 3),
        ("2021", 3),
    ]
    assert found == [found[0]] * len(found)


@pytest.mark.parametrize("spelling", ["mail", "day first", "packed months", "three columns"])
def test_a_dated_file_may_be_resaved_in_any_way(spelling, feed):
    precision, spell, _ = SPELLINGS[spelling]
    moments = history(0, precision)
    columns = with_arcs(times := spell(moments))
    arcs = dict.fromkeys(zip(columns["from"], columns["to"], strict=True), 1)
    encodings = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]
    for way in product(",;\t|", encodings, ["\n", "\r\n", "\r"], ["", "Mail log, 5 June 2001"]):
        by_csv_module(columns, *way)
        feed.earlier = []
        assert (feed("saved", time=",".join(times)), feed.times()) == (
            arcs,
            microseconds(moments),
        ), way
