from datetime import UTC, date, datetime, timedelta, timezone

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dircomm.errors import InputError
from dircomm.readers import ReadOptions, open_batch
from dircomm.readers.files import decoding

MOMENTS = [datetime(2024, 4, 3, 14, 30, tzinfo=UTC), datetime(1961, 12, 25, 0, 5, 9, tzinfo=UTC)]
INDIA = timezone(timedelta(hours=5, minutes=30))
SPELLINGS = {
    "seconds": lambda m: int(m.timestamp()),
    "seconds with a fraction": lambda m: f"{m.timestamp():.3f}",
    "seconds with a comma": lambda m: f"{m.timestamp():.0f},0",
    "milliseconds": lambda m: int(m.timestamp()) * 10**3,
    "microseconds": lambda m: int(m.timestamp()) * 10**6,
    "nanoseconds": lambda m: int(m.timestamp()) * 10**9 + 999,
    "ISO": lambda m: f"{m:%Y-%m-%dT%H:%M:%S}",
    "ISO with Z": lambda m: f"{m:%Y-%m-%dT%H:%M:%S}.000000000Z",
    "ISO with an offset": lambda m: m.astimezone(INDIA).isoformat(),
    "ISO with and without": lambda m: m.isoformat()[: 19 if m.year < 2000 else None],
    "ISO without signs": lambda m: f"{m:%Y%m%dT%H%M%SZ}",
    "BigQuery": lambda m: f"{m:%Y-%m-%d %H:%M:%S} UTC",
    "packed": lambda m: f"{m:%Y%m%d%H%M%S}",
    "slashes": lambda m: f"{m:%Y/%m/%d %H:%M:%S}",
    "day first": lambda m: f"{m:%d.%m.%Y %H:%M:%S}",
    "month first": lambda m: f"{m.month}/{m.day}/{m:%Y %I:%M:%S %p}",
    "mail": lambda m: f"{m.astimezone(INDIA):%a, %d %b %Y %H:%M:%S %z}",
    "words": lambda m: f"{m:%B %d, %Y %H:%M:%S}",
}


def microseconds(*moments):
    return [int(moment.replace(tzinfo=UTC).timestamp()) * 10**6 for moment in moments]


def dated(*times, header="from;to;when\n"):
    return header + "".join(f"a{row};b;{time}\n" for row, time in enumerate(times))


@pytest.mark.parametrize("form", SPELLINGS)
def test_every_spelling_gives_the_same_times(form, write, feed):
    feed(write(dated(*map(SPELLINGS[form], MOMENTS))), time="when")
    assert (feed.times(), feed.batch.time_kind) == (microseconds(*MOMENTS), "date")
    assert feed.pieces[0].newest == "arcs.txt, line 2"


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame,
        lambda frame: frame.assign(t=frame.t.dt.tz_convert("Asia/Tokyo").dt.as_unit("s")),
        lambda frame: frame.astype(object),
        lambda frame: frame.set_index("t"),
        lambda frame: frame.assign(t=frame.t.astype("int64")),
        pl.from_pandas,
        lambda frame: frame.to_parquet("saved") or "saved",
        lambda frame: frame.to_json("saved", orient="records", lines=True) or "saved",
        lambda frame: frame.assign(t=frame.t.dt.tz_localize(None)).to_excel("s.xlsx") or "s.xlsx",
        lambda frame: nx.from_pandas_edgelist(frame, edge_attr="t", create_using=nx.DiGraph),
        lambda frame: igraph.Graph.DataFrame(frame.astype(str), use_vids=False),
    ],
)
def test_typed_times_are_read(save, feed):
    feed(save(pd.DataFrame({"source": ["a", "b"], "target": "c", "t": MOMENTS})), time="t")
    assert feed.times()[:2] == microseconds(*MOMENTS)


def test_plain_dates_start_at_midnight(write, feed):
    feed(pa.table({"from": [1], "to": [2], "day": [date(1800, 1, 2)]}), time="day")
    assert feed.times() == microseconds(datetime(1800, 1, 2))
    feed(write(dated("1800-01-02", "2024-03", "3-Apr-24")), time="when")
    days = datetime(1800, 1, 2), datetime(2024, 3, 1), datetime(2024, 4, 3)
    assert feed.times() == microseconds(*days)


@pytest.mark.parametrize("numbers", [(0, 1, 2), (1999, 2024), (-3, 0.5)])
def test_small_numbers_are_bare(numbers, write, feed):
    feed(write(dated(*numbers)), time=3)
    assert (feed.times(), feed.batch.time_kind) == ([n * 10**6 for n in numbers], "number")


@pytest.mark.parametrize(
    ("text", "form", "moment"),
    [
        ("03/04/2024", "dmy", datetime(2024, 4, 3)),
        ("03/04/2024", "mdy", datetime(2024, 3, 4)),
        ("45385.604166666664", "excel", datetime(2024, 4, 3, 14, 30)),
        ("60", "s", datetime(1970, 1, 1, 0, 1)),
        ("60000", "ms", datetime(1970, 1, 1, 0, 1)),
        ("2024 day 94", "%Y day %j", datetime(2024, 4, 3)),
    ],
)
def test_a_time_format_settles_the_reading_and_is_remembered(text, form, moment, write, feed):
    for options in ({"time": "when", "time_format": form}, {}):
        feed(write(dated(text)), **options)
        assert feed.times() == microseconds(moment)


def test_the_last_row_of_the_last_file_may_settle_the_order(write, feed, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 256)
    files = [write(dated(*["03/04/2024"] * 200), "a"), write(dated("03/25/2024"), "b")]
    feed(files, time="when")
    assert feed.times() == microseconds(*[datetime(2024, 3, 4)] * 200, datetime(2024, 3, 25))
    feed(write(dated("05/06/2024")))
    assert feed.times() == microseconds(datetime(2024, 5, 6))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["01/01/2024", "03/04/2024"], 'line 3: 03/04/2024 may start .* time_format="dmy"'),
        (["25/03/2024", "03/25/2024"], "line 3: '03/25/2024' is not a time when read as dmy"),
        (["2024-02-28", "2024-02-30"], "line 3: '2024-02-30' is not a time"),
        (["2024-02-28", ""], "line 3: the time is missing"),
        ([1, "", 2], "line 3: the time is missing"),
        ([1, 2, "2024-02-28"], "line 4: '2024-02-28' is not a time"),
        ([16 * 10**8, 16 * 10**11, 16 * 10**8], "line 3: .* when read as s"),
        ([5 * 10**10], "unit .* not clear.*time_format="),
        (["inf"], "line 2"),
    ],
)
def test_doubtful_and_invalid_times_are_refused(times, expected, write, feed):
    with pytest.raises(InputError, match=expected):
        feed(write(dated(*times)), time="when")


def test_a_row_without_a_time_can_be_skipped(write, feed):
    assert feed(write(dated(1, "soon", 2)), time="when", skip_bad_rows=True).keys() == {
        ("a0", "b"),
        ("a2", "b"),
    }
    assert (feed.times(), feed.batch.skipped_rows) == ([10**6, 2 * 10**6], 1)


def test_the_unit_holds_for_the_whole_column(write, feed):
    feed(write(dated(16 * 10**8, 0, -86_400, 17 * 10**8)), time="when")
    assert feed.times() == [16 * 10**14, 0, -86_400 * 10**6, 17 * 10**14]


@pytest.mark.parametrize(("first", "later"), [(2024, "2024-01-01"), (16 * 10**8, 2024)])
def test_kinds_of_time_do_not_mix(first, later, write, feed):
    feed(write(dated(first)), time="when")
    with pytest.raises(InputError, match="time_format="):
        feed(write(dated(later)))


@pytest.mark.parametrize(
    ("text", "time", "weight"),
    [("a b 5", 3, 1), ("5 a b", 1, 1), ("5 a b 2", 1, 2), ("x,value,y\na,5,b", "value", 1)],
)
def test_the_time_is_neither_an_end_nor_a_weight(text, time, weight, write, feed):
    for options in ({"time": time}, {}):
        assert feed(write(text), **options) == {("a", "b"): weight}
        assert feed.times() == [5 * 10**6]


def test_the_column_is_found_by_name_in_another_layout_or_asked_for(write, feed):
    feed(write(dated(1)), time=3)
    feed(pd.DataFrame({"When": [7], "src": "a", "dst": "b"}))
    assert feed.times() == [7 * 10**6]
    with pytest.raises(InputError, match="time="):
        feed(write("a b\n"))


def test_both_arcs_of_an_edge_and_declared_nodes_get_times(feed):
    made = nx.Graph([("a", "b", {"t": 1}), ("b", "c", {"t": 4})])
    made.add_node("alone")
    nx.write_graphml(made, "saved")
    feed("saved", time="t")
    assert [time // 10**6 for time in feed.times()] == [1, 4, 1, 4, 4, 4, 4, 4]


def test_times_change_the_fingerprint_of_a_frame_but_the_options_not_that_of_a_file(write):
    def fingerprint(given, **options):
        return open_batch(given, ReadOptions(**options)).fingerprint()

    file, frame = write(dated(1)), pd.DataFrame({"from": [1], "to": [2], "t": [3]})
    assert fingerprint(file) == fingerprint(file, time=3, time_format="s", ids="text")
    assert fingerprint(frame, time="t") != fingerprint(frame.assign(t=4), time="t")


def test_numbers_that_may_be_a_spreadsheets_days_get_a_notice(write, feed, notices):
    feed(write(dated(45385, 45386)), time="when")
    assert (feed.batch.time_kind, 'time_format="excel"' in notices()) == ("number", True)


def test_a_time_of_day_in_a_column_of_its_own_gets_a_notice(write, feed, notices):
    feed(write("a b 2024-01-01 10:00:00\n"), time=3)
    assert "times of day in column 4" in notices()


def test_spans_are_no_times(refusal):
    frame = pd.DataFrame({"from": [1], "to": [2], "t": pd.to_timedelta([1], "s")})
    assert "holds spans" in refusal(frame, time="t")
