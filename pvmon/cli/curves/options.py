"""The options that the curve commands share. Nothing heavy is imported here."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class Model(StrEnum):
    THREE = "3p"
    FOUR = "4p"
    FIVE = "5p"
    SEVEN = "7p"


class Method(StrEnum):
    AUTO = "auto"
    DE = "de"
    SA_NM = "sa-nm"
    PSO = "pso"
    CUCKOO = "cuckoo"


class Show(StrEnum):
    MODELS = "models"
    FILTERS = "filters"
    CURVES = "curves"


def number(text: str, metavar: str, *names: str, **more: Any) -> Any:
    """Declare an option that takes a finite number."""
    return typer.Option(*names, metavar=metavar, help=text, callback=_finite, **more)


def temperature(text: str) -> Any:
    return number(text, "°C", min=-60, max=130)


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a finite number.")
    return value


def _reading(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading the files", **more)


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV, xlsx or Parquet files of curves.")
]
Cells = Annotated[
    int,
    typer.Option(min=1, max=100_000, metavar="N", help="Cells in series, in all that was traced."),
]
Temperature = Annotated[float | None, temperature("Cell temperature; by default the file's.")]
ModelOption = Annotated[Model, typer.Option(help="The circuit, by its number of parameters.")]
MethodOption = Annotated[Method, typer.Option(help="How to search for the parameters.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the methods other than auto.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a PNG, SVG or PDF.")]
Points = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the curve as CSV.")]
Conditions = Annotated[
    Path | None, _reading("A table with each curve's poa, temp_cell and so on.", "FILE")
]
VoltageColumn = Annotated[str | None, _reading("The column of voltages.", "NAME")]
CurrentColumn = Annotated[str | None, _reading("The column of currents.", "NAME")]
CurveColumn = Annotated[str | None, _reading("The column that names each curve.", "NAME")]
Decimal = Annotated[str | None, _reading('The decimal mark, "." or ",".', "MARK")]
Encoding = Annotated[str | None, _reading("The text encoding, such as cp1252.", "NAME")]
Sheet = Annotated[str | None, _reading("The workbook's sheet.", "NAME")]
HeaderRow = Annotated[int | None, _reading("The row of column names, from 1.", "N", min=1)]
