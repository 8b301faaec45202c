"""The `dircomm` command. It imports the library only when a command runs, so help is quick."""

from dircomm.cli.app import main

__all__ = ["main"]
