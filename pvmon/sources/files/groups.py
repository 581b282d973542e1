"""Columns of one name, which only a row above tells apart: "Voltage" under each inverter."""

import re
from collections import defaultdict
from collections.abc import Iterable

from pvmon.sources.files import names
from pvmon.sources.files.cells import Kind, kind
from pvmon.sources.files.header import Header, spread
from pvmon.sources.files.sheet import Groups, Sheet

_SERIAL = re.compile(r"\d{6,}")


def groups_of(header: Header) -> Groups:
    """Return the words and serial numbers above each name."""
    rows = [
        [cell if kind(cell) is Kind.TEXT or _SERIAL.fullmatch(cell) else "" for cell in spread(row)]
        for row in header.above
        if any(row[1:])
    ]
    return tuple(zip(names.unique(header.names), zip(*rows, strict=True), strict=False))


def moved_columns(sheets: Iterable[Sheet]) -> dict[str, str]:
    """Return a message for each name that means one device in one file, and another in the next."""
    own: dict[str, dict[str, str]] = defaultdict(dict)
    foreign: dict[str, set[str]] = defaultdict(set)
    for groups, place in {sheet.groups: sheet.place for sheet in sheets}.items():
        over_any: dict[str, set[str]] = defaultdict(set)
        for name, cells in groups:
            over_any[names.unnumbered(name)].update(cells)
        for name, cells in groups:
            own[name].update(dict.fromkeys(cells, place))
            foreign[name] |= over_any[names.unnumbered(name)] - {"", *cells}
    return {
        name: f'{own[name][cell]}: column "{name}" stands under "{cell}", but in another file it '
        "is a different device's. Export the same devices in the same order every time, or give "
        "each column a name of its own."
        for name in own
        for cell in sorted(foreign[name] & own[name].keys())
    }
