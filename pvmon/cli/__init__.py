"""The `pvmon` command. Commands parse, call and print, and import heavy libraries when run."""

from pvmon.cli.app import app, main

__all__ = ["app", "main"]
