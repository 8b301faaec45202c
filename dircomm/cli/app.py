"""The list of commands, and how the process ends."""

import atexit
import gc
import os
import signal
import sys
from types import FrameType
from typing import Annotated

import typer

import dircomm
from dircomm.cli import (
    asking,
    building,
    correcting,
    generating,
    inspecting,
    reporting,
    scoring,
    serving,
    terminal,
    verifying,
)
from dircomm.cli.declaring import as_command

HELP = """Find communities in directed networks that keep growing and may not fit in memory.

\b
In one step:      dircomm run arcs.csv -o communities.csv
As it grows:      dircomm ingest net.zarr january.csv
                  dircomm detect net.zarr
                  dircomm update net.zarr february.csv
                  dircomm export net.zarr -o communities.csv
Questions:        dircomm node net.zarr alice
                  dircomm changes net.zarr --since 2026-01-31
"""


def _new_app(text: str) -> typer.Typer:
    return typer.Typer(
        help=text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


app, generate = _new_app(HELP), _new_app("Make a benchmark graph with planted communities.")
for command in (
    building.run,
    building.ingest,
    building.detect,
    building.update,
    correcting.batches,
    correcting.undo,
    correcting.forget,
    inspecting.export,
    asking.node,
    asking.changes,
    scoring.score,
    scoring.communities,
    reporting.report,
    inspecting.info,
    inspecting.history,
    verifying.verify,
    building.compact,
    serving.serve,
):
    app.command()(as_command(command))
generate.command()(as_command(generating.lfr))
app.add_typer(generate, name="generate")


@app.callback(invoke_without_command=True)
def _top(
    version: Annotated[bool, typer.Option("--version", help="Show dircomm's version.")] = False,
) -> None:
    if version:
        print(f"dircomm {dircomm.__version__}")
        raise typer.Exit


def _terminate(number: int, frame: FrameType | None) -> None:
    sys.exit(128 + number)  # unwinds, so that scratch space and leases are cleared away


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    atexit.register(gc.freeze)  # or Python would spend a sixth of a second on taking Numba apart
    try:
        with terminal.reporting():
            app(prog_name="dircomm")
    except dircomm.DircommError as error:
        terminal.say(f"Error: {error}")
        sys.exit(error.exit_status)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
