"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("pvmon.toml")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


ConfigOption = Annotated[
    Path,
    typer.Option(
        "--config", "-c", envvar="PVMON_CONFIG", metavar="FILE", help="The plant's TOML file."
    ),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
ArraysOption = Annotated[
    list[str] | None,
    typer.Option("--array", metavar="NAME", help="Only this array; may be repeated."),
]
