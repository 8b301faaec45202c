"""An option that is given twice."""

import pytest
import typer
from typer.testing import CliRunner

from dircomm import InputError
from dircomm.cli.app import app

TOP = typer.main.get_command(app)
COMMANDS = {(name,): command for name, command in TOP.commands.items() if name != "generate"}
COMMANDS["generate", "lfr"] = TOP.commands["generate"].commands["lfr"]


def refusal(*words):
    error = CliRunner().invoke(app, words).exception
    assert isinstance(error, InputError), words
    return error.args[0]


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_no_option_of_any_command_takes_two_values(words, monkeypatch):
    monkeypatch.setattr(typer.testing, "_get_command", lambda app: TOP)  # built once, for speed
    for option in COMMANDS[words].params:
        first, last = option.opts[0], option.opts[-1]
        if option.secondary_opts:
            assert "contradict each other" in refusal(*words, first, option.secondary_opts[0])
        elif first.startswith("-") and not option.is_flag:
            said = refusal(*words, first, "1", f"{last}=2")
            assert f"{last} is given more than once, as '1' and '2'" in said


def test_several_columns_of_time_are_answered_with_their_spelling():
    assert "--time=year,month" in refusal("run", "a.csv", "--time", "year", "--time", "month")


def test_the_same_value_may_be_repeated(tmp_path):
    (arcs := tmp_path / "a.csv").write_text("from,to\na,b\n")
    done = CliRunner().invoke(app, ["run", str(arcs), *["--json", "--seed", "1"] * 2])
    assert done.exit_code == 0
