import subprocess
import sys

import pytest

from dircomm.readers.files import decoding

CLEAN = "source,target,weight\nann,bob,1.5\nbob,cy,2\ncy,ann,1250\n"
ARCS = {("ann", "bob"): 1.5, ("bob", "cy"): 2, ("cy", "ann"): 1250}
BODY = CLEAN.partition("\n")[2]
NUMBERED = {("1", "2"): 1, ("2", "3"): 1}

RESAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "runs of spaces": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 1),
    "no last line end": CLEAN.strip(),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "comments": '# a "note, with; signs\n% more\n#tight\n' + CLEAN + "## the end\n",
    "title": "Who paid whom\n\n" + CLEAN,
    "title of a spreadsheet": "Payments from May to June,,\nExported,2026-01-05,\n" + CLEAN,
    "rule under the header": CLEAN.replace("\n", "\n------,------,------\n", 1),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"'),
    "thousands": CLEAN.replace("1250", '"1,250"'),
    "European thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "exponents": CLEAN.replace("1250", "+1.25E3"),
    "joined files": CLEAN.replace("bob,cy", "\ufeffsource,target,weight\nbob,cy"),
    "no header": BODY,
    "no header, spaces": BODY.replace(",", " "),
    "no header, tabs and spaces": BODY.replace(",", "\t", 2).replace(",", " "),
    "no header, decimal commas": BODY.replace(",", ";").replace(".", ","),
    "no header, title": "Payments\n\n" + BODY,
    "no header, trailing separators": BODY.replace("\n", ",\n"),
    "header in a comment": "# target source weight\nbob ann 1.5\ncy bob 2\nann cy 1250\n",
    "header in a tight comment": "#" + CLEAN,
    "description in a comment": "# source -> target\n" + BODY.replace(",", " "),
    "networkx": "ann bob {'weight': 1.5}\nbob cy {'a': 1, 'weight': 2}\ncy ann {'weight': 1250}\n",
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_gives_the_same_graph(form, write, graph):
    assert graph(write(RESAVED[form])) == ARCS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_need_no_option(encoding, write, graph):
    assert graph(write("from\tto\r\nZoë\t東京\r\n".encode(encoding))) == {("Zoë", "東京"): 1}


def test_a_western_code_page_is_read_with_a_notice(write, graph, caplog):
    assert graph(write("from,to\nZoë,Größe\n".encode("cp1252"))) == {("Zoë", "Größe"): 1}
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "Москва"), ("cp932", "カシキシ")])
def test_other_code_pages_must_be_named(encoding, word, write, graph, refusal):
    file = write(f"from,to\na,{word}\n".encode(encoding))
    assert "line 2" in refusal(file)
    assert "encoding=" in refusal(file)
    assert graph(file, encoding=encoding) == {("a", word): 1}


def test_a_stray_byte_in_utf8_is_refused(write, refusal):
    assert "line 3" in refusal(write("from,to\nZoë,a\n".encode() + b"Zo\xeb,b\n"))


@pytest.mark.parametrize(
    "node", ["007", "NA", "null", "9007199254740993", "1e3", "-0", '5"', "a b"]
)
def test_ids_stay_as_typed(node, write, graph):
    assert graph(write(f"{node},7\n7,{node}\n")) == {(node, "7"): 1, ("7", node): 1}


def test_ids_that_resemble_column_names_are_data(write, graph):
    assert len(graph(write("source1,target1\nsource2,target2\n"))) == 2


def test_quotes_protect_separators_line_ends_and_spaces(write, graph):
    file = write('from,to\n"Lee, Ann","say ""hi"""\n"a\nb"," c"\n"Weird Al" Y,"# d"\n')
    assert set(graph(file)) == {("Lee, Ann", 'say "hi"'), ("a\nb", " c"), ('"Weird Al" Y', "# d")}


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_an_id_may_start_with_a_hash(delimiter, write, graph):
    file = write("# tags\n#py,#c\n#c,ann\nann,#py\n".replace(",", delimiter))
    assert set(graph(file)) == {("#py", "#c"), ("#c", "ann"), ("ann", "#py")}
    assert set(graph(file, comments=True)) == {("ann", "#py")}


def test_a_disabled_arc_among_numbers_is_a_comment_with_a_notice(write, graph, caplog):
    file = write("#nodes 3\n1 2\n#5 6\n2 3\n")
    assert graph(file) == NUMBERED
    assert "comments=False" in caplog.text
    assert ("#5", "6") in graph(file, comments=False, header=False)


def test_a_tag_among_numbers_is_data(write, graph):
    assert graph(write("1,2\n2,3\n#py,3\n")) == NUMBERED | {("#py", "3"): 1}


def test_konects_sym_means_two_arcs_and_is_not_doubled_again(write, graph):
    file = write("% sym unweighted\n% 2 2 2\n1 2 \n2 2 \n")
    both = {("1", "2"): 1, ("2", "1"): 1, ("2", "2"): 1}
    assert graph(file) == graph(file, undirected=True) == both


@pytest.mark.parametrize(
    ("text", "remedy", "options", "arcs"),
    [
        ("a,b;c\n", "delimiter=", {"delimiter": "semicolon"}, {("a,b", "c"): 1}),
        ("a b 0,5\n", "delimiter=", {"delimiter": "space"}, {("a", "b"): 0.5}),
        ("a:b\n", "delimiter=", {"delimiter": ":"}, {("a", "b"): 1}),
        ("a\tb\t1,234\n", "decimal=", {"decimal": "."}, {("a", "b"): 1234}),
        ("a;b;1.234\n", "decimal=", {"decimal": ","}, {("a", "b"): 1234}),
        ("a,to\nfrom,to\n", "header=False", {"header": False}, {("a", "to"): 1, ("from", "to"): 1}),
        ("x,y\nfrom,to\na,b\n", "header=True", {"header": True}, {("a", "b"): 1}),
        ("a -> b\n", "target=", {"source": 1, "target": 3}, {("a", "b"): 1}),
        ("1600000000 1 2\n", "source=", {"source": 2, "target": 3}, {("1", "2"): 1}),
    ],
)  # fmt: skip
def test_an_ambiguous_file_names_the_option_that_settles_it(
    text, remedy, options, arcs, write, graph, refusal
):
    assert remedy in refusal(write(text))
    assert graph(write(text), **options) == arcs


def test_a_first_row_that_could_be_a_header_gets_a_notice(write, graph, caplog):
    file = write("mentor,pupil\nann,bob\n")
    assert len(graph(file)) == 2
    assert "header=True" in caplog.text
    assert graph(file, header=True) == {("ann", "bob"): 1}


def test_words_above_numbers_are_a_header_with_a_notice(write, graph, caplog):
    assert graph(write("u v\n1 2\n2 3\n")) == NUMBERED
    assert "header=False" in caplog.text


@pytest.mark.parametrize("node", ["Zoe\u0308", "Ann\u00a0Lee", "7.0", "1.23457E+18", "1,100"])
def test_an_id_that_may_be_a_misspelling_is_kept_with_a_notice(node, write, graph, caplog):
    assert graph(write(f"from\tto\n{node}\tb\n")) == {(node, "b"): 1}
    assert "kept as typed" in caplog.text


@pytest.mark.parametrize("gap", ["NaN", "NA", "n/a", "#N/A", "NULL", "None", "\\N"])
def test_a_word_for_a_gap_gets_a_notice_among_numbers_only(gap, write, graph, notices):
    assert len(graph(write(f"from,to\n1,2\n2,{gap}\n"))) == 2
    assert f"the id {gap} among numbers" in notices()
    assert graph(write(f"from,to\nDE,FR\nFR,{gap}\n")) == {("DE", "FR"): 1, ("FR", gap): 1}
    assert not notices()


@pytest.mark.parametrize("chunk_bytes", [64, 97, 4096])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_chunk_borders_change_neither_rows_nor_line_numbers(
    chunk_bytes, line_end, write, graph, refusal, monkeypatch
):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk_bytes)
    rows = "".join(f'é{row},n{row},"two\nlines"\n' for row in range(100))
    text = ("# note\n" * 30 + "from,to,note\n" + rows).replace("\n", line_end)
    assert graph(write(text.encode("utf-16"))) == {(f"é{i}", f"n{i}"): 1 for i in range(100)}
    assert "line 232:" in refusal(write(text + "a,,c"))


def test_a_small_file_loads_no_heavy_library(write):
    script = (
        "import sys; from dircomm.readers import *; "
        "list(open_batch(sys.argv[1], ReadOptions(undirected=True)).read()); "
        "print(sorted({'pandas', 'scipy', 'numba', 'openpyxl'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script, write(CLEAN)], capture_output=True)
    assert run.stdout.strip() == b"[]"
