from datetime import UTC, date, datetime, timedelta

import pytest

from dircomm import InputError
from dircomm.times import Span, last_moment, shown


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()) * 10**6


@pytest.mark.parametrize(
    ("span", "newest", "cutoff"),
    [
        ("90s", "2024-03-01T00:01:30", "2024-03-01"),
        ("1.5h", "2024-03-01T02:00", "2024-03-01T00:30"),
        ("2w", "1970-01-08", "1969-12-25"),
        (timedelta(days=1), "2024-03-01", "2024-02-29"),
        ("1mo", "2024-03-31T08:00", "2024-02-29T08:00"),
        ("1mo", "2023-02-28", "2023-01-31"),
        ("3mo", "2023-06-30T23:59:59", "2023-03-31T23:59:59"),
        ("1mo", "2024-02-28", "2024-01-28"),
        ("1y", "2024-02-29", "2023-02-28"),
        ("1y", "2025-02-28", "2024-02-29"),
        ("0.5y", "1900-03-15", "1899-09-15"),
    ],
)
def test_months_and_years_follow_the_calendar(span, newest, cutoff):
    assert Span.parse(span).before(at(newest)) == at(cutoff)


@pytest.mark.parametrize("text", ["", "d", "0d", "-1d", "1.5mo", "3 days", "1e3", True])
def test_other_texts_are_no_span(text):
    assert Span.parse(text) is None


@pytest.mark.parametrize(
    ("span", "start", "end"),
    [
        ("1mo", "2024-08-01", "2024-09-01"),
        ("3mo", "2024-07-01", "2024-10-01"),
        ("1y", "2024-01-01", "2025-01-01"),
        ("30d", "2024-08-13", "2024-09-12"),
        ("6h", "2024-08-20T06:00", "2024-08-20T12:00"),
    ],
)
def test_steps_begin_with_the_first_rows_year_month_or_day(span, start, end):
    step = Span.parse(span)
    assert step.start_of(at("2024-08-20T07:00"), first=at("2024-02-15T13:00")) == at(start)
    assert step.end_of(at(start)) == at(end)


@pytest.mark.parametrize(
    ("given", "last"),
    [
        ("2024", "2024-12-31T23:59:59.999999+00:00"),
        ("2024-02", "2024-02-29T23:59:59.999999+00:00"),
        (date(1969, 7, 20), "1969-07-20T23:59:59.999999+00:00"),
        ("2024-03-01T02:00+02:00", "2024-03-01T00:00:00+00:00"),
        (datetime(2024, 3, 1, 12), "2024-03-01T12:00:00+00:00"),
        (1709251200, "2024-03-01T00:00:00+00:00"),
    ],
)
def test_a_date_stands_for_its_last_moment(given, last):
    assert shown(last_moment(given, "date"), "date") == last


def test_what_is_no_date_is_refused():
    with pytest.raises(InputError, match="'March' is not a date such as"):
        last_moment("March", "date")
