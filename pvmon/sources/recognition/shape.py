"""The columns that give a table its shape: which device, which tag, which value."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from pvmon.sources.files.cells import holds_numbers
from pvmon.sources.files.sheet import Sheet
from pvmon.sources.recognition.names import meaning

# Best first: a serial number changes when an inverter is replaced, and the array does not.
_DEVICE_NAMES = (
    r"devic|dispositiv|ger[aä]t|appareil|invert|inversor|onduleur|wechselrichter|equip|object|设备"
    r"|(?<![a-z])(inv|wr|dev|array|string|mppt|unit|asset|system)(?![a-z])",
    r"seri[ae]|(?<![a-z])s/?n(?![a-z])|name|addr|source|site|plant",
)
_VALUE_NAME = re.compile(r"val|wert|reading|measurement|mean|state|^v$", re.IGNORECASE)
_TAG_NAME = re.compile(r"tag|metric|signal|point|sensor|channel|variable|param|key", re.IGNORECASE)
_QUALITY_NAME = re.compile(r"quality|integrity", re.IGNORECASE)
_MOST_DEVICES = 5_000
_REPEATED = 1.5  # rows for each time, on average, above which several devices share a table


def find_device(sheet: Sheet, moments: np.ndarray, taken: list[str]) -> str | None:
    """Return the column that tells apart rows of the same moment, or is named like a device's."""
    moment = pd.factorize(moments, use_na_sentinel=False)[0]
    repeats = np.bincount(moment)
    shared = len(moment) > _REPEATED * len(repeats)
    ranked = []
    for name, column in sheet.columns.items():
        if name in taken or pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            continue
        hint = next((i for i, each in enumerate(_DEVICE_NAMES) if re.search(each, name, re.I)), 2)
        if hint == 2 and not shared:
            continue
        if holds_numbers(column) and (hint == 2 or not _is_label(name, sheet)):
            continue
        codes, labels = pd.factorize(sheet.labels(name).to_numpy())
        if not 2 <= len(labels) <= _MOST_DEVICES or re.search("stat|mode|err|msg", name, re.I):
            continue
        apart = len(np.unique(moment * len(labels) + codes))
        if shared and apart > _REPEATED * len(repeats) and len(labels) <= 3 * repeats.max():
            ranked.append((-round(apart / len(moment), 1), hint, len(labels), name))
        elif not shared and hint < 2 and len(labels) <= len(moment) / 3:
            ranked.append((0, hint, len(labels), name))
    return min(ranked)[-1] if ranked else None


def _is_label(name: str, sheet: Sheet) -> bool:
    """Whole numbers under a name like "inverter no", and not "inverter power"."""
    return not _is_measured(name, sheet.units.get(name, "")) and all(
        re.fullmatch(r"\d*", each) for each in sheet.labels(name)[:500].to_pylist()
    )


def find_tags(sheet: Sheet, taken: list[str]) -> tuple[str, str] | None:
    """Return the tag and value columns, if the table has one row for each signal and time."""
    others = [name for name in sheet.columns if name not in taken]
    numbers = [name for name in others if holds_numbers(sheet.columns[name])]
    value = next((name for name in numbers if _VALUE_NAME.search(name)), None)
    if value is None and len(numbers) == 1 and meaning(numbers[0]) is None:
        value = numbers[0]
    texts = [n for n in others if n not in numbers and pa.types.is_string(sheet.columns[n].type)]

    def signals_named(name: str) -> int:
        tags = sheet.labels(name).unique()[:200].to_pylist()
        return len({found.signal for found in map(meaning, tags) if found})

    tags = [name for name in texts if signals_named(name) or _TAG_NAME.search(name)]
    return (max(tags, key=signals_named), value) if tags and value else None


def find_quality(sheet: Sheet) -> tuple[str, str] | None:
    """Return the column of quality codes and its commonest code, which is likely to mean good."""
    for name in filter(_QUALITY_NAME.search, sheet.columns):
        codes = pd.Series(sheet.labels(name).to_numpy())
        if (codes != "").any():
            return name, codes[codes != ""].mode()[0]
    return None


def may_name_devices(name: str) -> bool:
    return any(re.search(each, name, re.I) for each in _DEVICE_NAMES) and not _is_measured(name)


def _is_measured(name: str, unit: str = "") -> bool:
    return meaning(name, unit) is not None and not re.search(r"id\b", name, re.IGNORECASE)
