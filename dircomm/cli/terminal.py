"""Results go to standard output. Progress, notices and summaries go to standard error."""

import json
import logging
import sys
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from dircomm import host, progress
from dircomm.outputs.json_values import json_ready
from dircomm.printable import printable


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def show_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(json_ready(result)))


def conclude(result: Mapping[str, Any], summary: str, as_json: bool) -> None:
    for line in summary.split("\n"):
        say(line)
    if as_json:
        show_json(result)


def table(
    heads: Sequence[str], rows: Iterable[Sequence[object]], texts: Container[int] = ()
) -> list[str]:
    """Aligned lines. Every column but the last and the `texts` is set to the right."""
    cells = [list(heads), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)][:-1]
    forms = [f"{'<' if k in texts else '>'}{width}" for k, width in enumerate(widths)]
    return ["  ".join([*map(format, row, forms), row[-1]]).rstrip() for row in cells]


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


class _Bars:
    """One bar for each stage under way. Rich loads with the first of them."""

    def __init__(self) -> None:
        self.bars: Any = None

    @contextmanager
    def __call__(self, title: str, total: float | None) -> Iterator[progress.Advance]:
        if self.bars is None:
            from rich import progress as rich
            from rich.console import Console

            text = rich.TextColumn("{task.description}", markup=False)
            columns = text, rich.BarColumn(), rich.TaskProgressColumn(), rich.TimeElapsedColumn()
            console = Console(stderr=True)
            self.bars = rich.Progress(
                *columns, console=console, transient=True, redirect_stdout=False
            )
        task = self.bars.add_task(printable(title), total=total)
        self.bars.start()
        try:
            yield lambda amount: self.bars.advance(task, amount)
        finally:
            self.bars.remove_task(task)
            if not self.bars.tasks:
                self.bars.stop()


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's notices, and on a terminal its progress."""
    host.print_any_text()
    logger, handler = logging.getLogger("dircomm"), _Notices()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    with progress.listening(_Bars() if sys.stderr.isatty() else None):
        yield
