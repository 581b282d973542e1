"""Options that settle what a user's file leaves open."""

from typing import Annotated, Any

import typer

_PANEL = "Reading the files"


def reading(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL, **more)


DayFirst = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first",
        help="How to read a date such as 01/02/2024.",
        rich_help_panel=_PANEL,
    ),
]
Decimal = Annotated[str | None, reading('The decimal mark, "." or ",".', "MARK")]
Encoding = Annotated[str | None, reading("The text encoding, such as cp1252.", "NAME")]
Sheet = Annotated[str | None, reading("The workbook's sheet.", "NAME")]
HeaderRow = Annotated[int | None, reading("The row of column names, from 1.", "N", min=1)]
