"""Naming options in errors and notices as their reader would type them.

Write every message for the command line, and join an option to its value: `--ids=text`. Quote a
value as a shell would need it. The command line then shows `--ids text`, and Python `ids="text"`.

A message is one line. Any control character in it comes from a user's text, and is spelled out.
"""

import json
import logging
import os
import re
import shlex

from dircomm.printable import printable

FRONT_END = "DIRCOMM_FRONT_END"
"""The command line sets this variable, so that the processes which it starts name flags too."""

SWITCHES = {
    *("all_levels", "allow_gap", "arcs", "bipartite", "chance", "changed", "comments"),
    *("component", "header", "no_loops", "no_weight", "raw", "refresh", "remove", "reuse_names"),
    *("roles", "skip_bad_rows", "strict", "undirected"),
}
"""The options that take no value on the command line, and True in Python."""
_IRREGULAR = {
    "-o": "out=",
    "--from": "from_=",
    "--directed": "undirected=False",
    "--loops": "no_loops=False",
    "--no-header": "header=False",
    "--no-comments": "comments=False",
}
_METHODS = {"communities": "community_table"}

_PARTS = re.compile(
    r"""
    (?<![\w'"]) (?: '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*" )  # a user's own text, in quotes
    | `dircomm\ (?P<command>[a-z]+) \ ?(?P<arguments>[^`]*)`
    | (?<![^\s(]) (?P<flag>--[a-z][a-z-]*|-o)
      (?: =(?P<value>(?P<quoted>(?:'[^']*'|"'")+)|\S+?) )? (?=[.,:;)]*(?:\s|$))
    """,
    re.VERBOSE,
)


def for_reader(message: str) -> str:
    """The message with flags on the command line, and with keywords in Python."""
    respell = _as_flag if os.environ.get(FRONT_END) == "cli" else _as_keyword
    return printable(_PARTS.sub(respell, message))


def _as_flag(part: re.Match[str]) -> str:
    return part[0].replace("=", " ", 1) if part["value"] or part["command"] else part[0]


def _as_keyword(part: re.Match[str]) -> str:
    if command := part["command"]:
        arguments = _PARTS.sub(_as_keyword, part["arguments"])
        return f"`Network.{_METHODS.get(command, command)}({arguments})`"
    if not part["flag"]:
        return part[0]
    name = part["flag"].removeprefix("--").replace("-", "_")
    keyword = _IRREGULAR.get(part["flag"], f"{name}=True" if name in SWITCHES else f"{name}=")
    value = part["value"] or ""
    if re.fullmatch(r"\d+(\.\d+)?|[A-Z]*", value):  # a number, or a placeholder such as COLUMN
        return keyword + value
    text = shlex.split(value)[0] if part["quoted"] else value
    return keyword + json.dumps(text, ensure_ascii=False)


def respell_notice(record: logging.LogRecord) -> bool:
    """A filter for the logger, which lets every record pass."""
    record.msg = for_reader(record.getMessage())
    record.args = ()
    return True
