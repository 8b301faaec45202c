import re
from datetime import UTC, date, datetime, timedelta, timezone

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from store_kit import answer

from dircomm.errors import InputError
from dircomm.readers import ReadOptions, open_batch
from dircomm.readers.columns import dates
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
        ([20240301, 20240230], "line 3: '20240230' is not a time"),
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


def days(*texts):
    return microseconds(*map(datetime.fromisoformat, texts))


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("Tue, 5 Jun 2001 09:15:00 -0700 (PDT)", "2001-06-05T16:15"),
        ("Tue,  5 Jun 2001 09:15 EDT", "2001-06-05T13:15"),
        ("05 Jun 01 09:15 GMT", "2001-06-05T09:15"),
        ("5 Jun 2001 09:15:00 UT", "2001-06-05T09:15"),
        ("Tuesday, June 5, 2001 at 12:15\u202fAM", "2001-06-05T00:15"),
        ("Fri Mar 08 11:02:44 +0000 2019", "2019-03-08T11:02:44"),
        ("Fri Mar  8 11:02:44 2019", "2019-03-08T11:02:44"),
        ("Fri Mar  8 11:02:44 CET 2019", "2019-03-08T10:02:44"),
        ("Fri Mar 8 11:02:44 2019 -0330", "2019-03-08T14:32:44"),
        ("Fri Mar 08 2019 11:02:44 GMT+0100 (Central European Time)", "2019-03-08T10:02:44"),
        ("1:02 PM · Mar 8, 2019", "2019-03-08T13:02"),
        ("2019-03-08 11:02:44 +0000 UTC", "2019-03-08T11:02:44"),
        ("2019-03-08T11:02:44+01:00[Europe/Paris]", "2019-03-08T10:02:44"),
        ("08/Mar/2019:11:02:44 -0700", "2019-03-08T18:02:44"),
        ("8th March 2019 2 pm", "2019-03-08T14:00"),
        ("March 2019", "2019-03-01"),
        ("03/2019", "2019-03-01"),
        ("2019Q2", "2019-04-01"),
        ("2019-W10-5", "2019-03-08"),
    ],
)
def test_dates_of_mail_tweets_and_logs_need_no_option(text, moment, write, feed, notices):
    feed(write(dated(text)), time="when")
    assert (feed.times(), notices()) == (days(moment), "")


def test_a_fraction_of_a_second_is_kept_to_the_microsecond(write, feed):
    feed(write(dated("1970/01/01 00:00:01.5", "1970/01/01 00:00:00,123456789")), time="when")
    assert feed.times() == [1_500_000, 123_456]


@pytest.mark.parametrize(
    "text",
    [
        "5 Jun 2001 09:15 IST",
        "5 Jun 2001 09:15 EST+0100",
        "Jun 5 09:15:00",
        "31 Jun 2001",
        "5 Jun 2001 24:15",
        "5 мар 2024",
    ],
)
def test_a_date_with_a_doubtful_or_missing_part_is_a_bad_row(text, write, refusal):
    assert "line 3" in refusal(write(dated("2001-06-01", text)), time="when")


@pytest.mark.parametrize(
    "texts",
    [("2019", "2020-07", "2020-03-05"), (2019, 202007, 20200305), (2019, "Jul 2020", 20200305)],
)
def test_years_and_months_beside_full_dates_stand_for_their_start(texts, write, feed):
    feed(write(dated(2019, 2019, 2018, *texts)), time="when")
    assert feed.times()[2:] == days("2018-01-01", "2019-01-01", "2020-07-01", "2020-03-05")
    feed(write(dated(2021)))
    assert feed.times() == days("2021-01-01")


def test_dates_that_follow_many_years_need_an_option(write, feed, refusal, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 256)
    file = write(dated(*[2019] * 200, "2020-03-05"))
    assert 'years as dates, use time_format="dmy"' in refusal(file, time="when")
    feed(file, time="when", time_format="dmy")
    assert feed.times()[-2:] == days("2019-01-01", "2020-03-05")


@pytest.mark.parametrize(
    ("number", "moment", "other"),
    [
        (202301, "2023-01-01", "number"),
        (2024010108, "2024-01-01T08:00", "s"),
        ("20240101.0", "2024-01-01", None),
        (18500101, "1850-01-01", None),
    ],
)
def test_packed_digits_are_dates(number, moment, other, write, feed, notices):
    feed(write(dated(number)), time="when")
    assert feed.times() == days(moment)
    assert f'time_format="{other}"' in notices() if other else not notices()
    feed(write(dated(number)))
    assert (feed.times(), notices()) == (days(moment), "")


def test_a_store_of_bare_numbers_takes_no_number_for_a_month(write, feed):
    feed(write(dated(199_999)), time="when")
    feed(write(dated(200_001)))
    assert feed.times() == [200_001 * 10**6]


@pytest.mark.parametrize(
    ("numbers", "pattern"),
    [
        ((240301, 240331), "%y%m%d"),
        ((1032024, 31032024), "%d%m%Y"),
        ((2024061, 2024091), "%Y%j"),
        ((240301000000, 240331000000), "%y%m%d%H%M%S"),
    ],
)
def test_digits_that_may_be_other_dates_get_a_notice_with_the_pattern(
    numbers, pattern, write, feed, notices
):
    feed(write(dated(*numbers)), time="when")
    assert f'time_format="{pattern}"' in notices()
    feed.earlier = []
    feed(write(dated(*numbers)), time="when", time_format=pattern)
    assert feed.times() == days("2024-03-01", "2024-03-31")


@pytest.fixture
def _in_2026(monkeypatch):
    monkeypatch.setattr(dates, "last_plausible_year", lambda: 2027)


@pytest.mark.usefixtures("_in_2026")
@pytest.mark.parametrize(
    ("texts", "last", "notice"),
    [
        ([f"24/03/{day:02}" for day in range(1, 32)], "2024-03-31", "with the year first"),
        ([f"24-Mar-{day:02}" for day in range(1, 32)], "2024-03-31", "with the year first"),
        ([f"{day:02}/03/24" for day in range(1, 32)], "2024-03-31", ""),
        ([f"03/{day:02}/24" for day in range(1, 32)], "2024-03-31", ""),
        (["98/03/01"], "1998-03-01", ""),
        (["25/03/24"], "2024-03-25", 'time_format="ymd"'),
        (["20/08/72", "16/07/65"], "1965-07-16", "a century back, as far as 1965"),
    ],
)
def test_years_of_two_digits_keep_the_rows_together_and_out_of_the_future(
    texts, last, notice, write, feed, notices
):
    feed(write(dated(*texts)), time="when")
    assert feed.times()[-1:] == days(last)
    assert notice in notices() if notice else not notices()


def test_a_year_that_may_be_first_or_last_needs_an_option(write, feed, refusal):
    file = write(dated("24/03/01", "24/03/02"))
    assert 'time_format="dmy" or time_format="ymd"' in refusal(file, time="when")
    feed(file, time="when", time_format="ymd")
    assert feed.times() == days("2024-03-01", "2024-03-02")


@pytest.mark.parametrize(
    "times",
    [
        ("2024-01-01", "2204-01-01"),
        (17 * 10**8, 71 * 10**8),
        ("1 Jan 2024", "31 Dec 9999"),
        (2019, 20019, 2020),
    ],
)
def test_a_time_far_in_the_future_gets_a_notice(times, write, feed, notices):
    feed(write(dated(*times)), time="when")
    assert re.search("line 3: the time .* lies far in the future", notices())


@pytest.mark.parametrize(
    ("usual", "odd", "unit"),
    [
        (17 * 10**11, 17 * 10**8, "ms"),
        (17 * 10**17, 17 * 10**11, "ns"),
        (17 * 10**8, 20240305, "s"),
        (17 * 10**8, 2024, "s"),
    ],
)
def test_a_row_in_a_smaller_unit_is_bad_unless_the_unit_is_given(
    usual, odd, unit, write, feed, refusal, notices
):
    file = write(dated(usual, odd, usual))
    assert re.search(f'line 3: .* another unit .*time_format="{unit}"', refusal(file, time="when"))
    feed(file, time="when", time_format=unit)
    assert f"line 3: {odd} seems to have another unit" in notices()


def test_a_unix_time_among_years_is_a_bad_row(write, refusal):
    assert "line 22" in refusal(write(dated(*[2019] * 20, 17 * 10**8)), time="when")


def test_a_history_may_pass_through_1970(write, feed):
    feed(write(dated(17 * 10**11, 17 * 10**8, -3 * 10**11)), time="when")
    assert feed.times()[1] == 17 * 10**11


def test_sparks_times_keep_their_year(feed):
    table = pa.table({"from": ["a"], "to": ["b"], "t": [datetime(1650, 5, 1)]})
    pq.write_table(table, "saved", use_deprecated_int96_timestamps=True, store_schema=False)
    feed("saved", time="t")
    assert feed.times() == days("1650-05-01")


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("period", ["Y-JUN", "Q", "Q-MAR", "M", "W", "W-WED", "B", "D", "h", "ms"])
@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"t": "category"}),
        lambda frame: frame.to_parquet("saved") or "saved",
        pa.Table.from_pandas,
    ],
)
def test_a_period_of_pandas_stands_for_its_start(period, save, feed):
    periods = pd.period_range("1969-12-24", periods=9, freq=period)
    feed(save(pd.DataFrame({"from": "a", "to": "b", "t": periods})), time="t")
    assert feed.times() == periods.start_time.as_unit("us").asi8.tolist()


def test_periods_in_parquet_are_read_without_pandas():
    frame = pd.DataFrame({"from": ["a"], "to": "b", "t": pd.Period("2024-03")})
    frame.to_parquet("saved")
    result = answer("update", "store", "saved", "--time", "t")
    assert result["data_time"].startswith("2024-03-01")


@pytest.mark.parametrize(
    ("values", "last"),
    [
        ([date(2024, 3, 5), datetime(2024, 3, 5, 8)], "2024-03-05T08:00"),
        ([datetime(2024, 3, 5), 2019], "2019-01-01"),
    ],
)
def test_a_frame_may_mix_dates_times_and_years(values, last, feed):
    feed(pd.DataFrame({"from": "a", "to": "b", "t": pd.Series(values, dtype=object)}), time="t")
    assert feed.times() == days("2024-03-05", last)


def test_a_typed_time_beyond_the_calendar_does_not_wrap(refusal):
    table = pa.table({"from": [1], "to": [2], "t": pa.array([2**58], pa.timestamp("s"))})
    assert "outside the years 1 to 9999" in refusal(table, time="t")


@pytest.mark.parametrize(
    ("text", "time", "moment"),
    [
        ("year,month,day,x,y\n2024,3,5,a,b", "year,month,day", "2024-03-05"),
        ("x,y,Day,Month,Year\na,b,5.0,March,2024", "day, month, year", "2024-03-05"),
        ("x,y,year,month,day\na,b,2024,3,", "year,month,day", "2024-03-01"),
        ("x,y,Y,M,D,H,I\na,b,2024,3,5,8,7", "Y,M,D,H,I", "2024-03-05T08:07"),
        ("x,y,date,time\na,b,25/03/2024,8:07 pm", "date,time", "2024-03-25T20:07"),
        ("a b 2024-03-05 08:07:00", "3,4", "2024-03-05T08:07"),
        ('x,y,"day, local"\na,b,2024-03-05', "day, local", "2024-03-05"),
    ],
)
def test_a_time_may_be_spread_over_columns_and_is_remembered(text, time, moment, write, feed):
    for options in ({"time": time}, {}):
        assert feed(write(text), **options) == {("a", "b"): 1}
        assert feed.times() == days(moment)


def test_the_parts_of_a_time_are_found_in_another_layout_and_tell_frames_apart(write, feed):
    feed(write("from,to,year,month,day\na,b,2024,3,5\n"), time="year,month,day")
    frame = pd.DataFrame({"day": [6], "month": 3, "year": 2024, "src": "a", "dst": "b"})
    digests = set()
    for day in (6, 7):
        feed(frame.assign(day=day))
        assert feed.times() == days(f"2024-03-0{day}")
        digests.add(feed.batch.digest())
    assert len(digests) == 2


def test_a_year_beside_its_month_and_day_gets_a_notice(write, feed, notices):
    feed(write("from,to,year,month,day\na,b,2024,3,5\n"), time="year")
    assert 'time="3,4,5"' in notices()


def test_times_of_day_are_refused_without_their_dates(feed, refusal):
    frame = pl.DataFrame({"from": "a", "to": "b", "d": [date(2024, 3, 5)], "t": MOMENTS[0].time()})
    assert "only times of day" in refusal(frame, time="t")
    feed(frame, time="d,t")
    assert feed.times() == days("2024-03-05T14:30")
