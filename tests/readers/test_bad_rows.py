from pathlib import Path

import pytest

from dircomm.readers import ReadOptions, open_batch

BAD = {
    "b,c,-3": "weight -3 is negative. Use no_weight=True",
    "b,c,inf": "weight 'inf' is not a finite number",
    "b,c,nan": "weight 'nan' is not a finite number",
    "b,c,n/a": "weight 'n/a' is not a finite number",
    "b,c,": "the weight is missing",
    "b,c": "the weight is missing",
    ",c,1": "the source is missing",
    "Total,,9": "the target is missing",
    "b": "the row has only one value",
    "b,c,1,5": "the row has 4 columns where the table has 3",
    'b,"c,1': "a quote is opened and not closed",
}


@pytest.mark.parametrize("row", BAD)
def test_a_bad_row_is_refused_with_file_line_and_remedy(row, write, refusal):
    message = refusal(write(f"from,to,weight\na,b,1\n\n{row}\nc,d,2\n", "pay.csv"))
    assert message.startswith(f"pay.csv, line 4: {BAD[row]}")
    assert "skip_bad_rows=True" in message


def test_skipped_rows_are_counted_and_saved(write, graph, caplog):
    file = write("\n".join(["from,to,weight", "a,b,1", *BAD, "c,d,2"]), "pay.csv")
    batch = open_batch(file, ReadOptions(skip_bad_rows=True))
    assert graph(batch) == {("a", "b"): 1, ("c", "d"): 2}
    assert batch.skipped_rows == len(BAD)
    saved = Path("pay.csv.bad-rows.txt").read_text().splitlines()
    assert saved[:2] == ["# pay.csv, line 3: weight -3 is negative", "b,c,-3"]
    assert len(saved) == 2 * len(BAD)
    assert f"Skipped {len(BAD)} bad rows, saved in pay.csv.bad-rows.txt." in caplog.messages


def test_bad_rows_go_to_the_file_that_is_named_but_never_over_an_input(write, graph, refusal):
    file = write("1 2\n3\n2 3\n")
    assert len(graph(file, bad_rows="left.txt")) == 2
    assert Path("left.txt").read_text().endswith("\n3\n")
    assert "overwrite" in refusal(file, bad_rows=file)
    assert "bad_rows=" in refusal(file, bad_rows="no/such/folder.txt")


def test_no_weight_accepts_whatever_the_weights_are(write, graph):
    assert graph(write("1 2 -3\n1 2 x\n1 2\n"), no_weight=True) == {("1", "2"): 3}


def test_weight_zero_declares_nodes(write, graph):
    assert graph(write("1 2 0\n")) == {("1",): 0, ("2",): 0}


def test_a_late_third_column_is_not_dropped_silently(write, refusal):
    assert "line 2001" in refusal(write("1 2\n" * 2000 + "2 3 5\n"))


def test_a_name_with_a_space_in_a_spaced_file_is_refused(write, refusal):
    assert "line 3" in refusal(write("Oslo Rome\nRome Bern\nNew York Oslo\nBern Oslo\n"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (lambda: "1 2\n" + "x" * 5_000_000, "line 2: the line is longer than the limit of 4 MiB"),
        (lambda: "1 2\n1 " + "x" * 20_000, "line 2: the target has 20,000 bytes, above the limit"),
        (lambda: '1 2\n1 "2\n' + "1 2\n" * 1_300_000, "line 2: a quote is still open after 4 MiB"),
        (lambda: "1," * 20_000, "above the limit of 16,384"),
    ],
    ids=["line", "id", "quote", "columns"],
)
def test_input_past_a_limit_is_refused(text, expected, write, refusal):
    assert expected in refusal(write(text()))
