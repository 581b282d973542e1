"""Settling whether 01/02/2024 is in February or in January."""

from collections.abc import Sequence

import numpy as np

from pvmon.errors import InputError
from pvmon.sources.files.stamps import Stamps
from pvmon.sources.table import SettingMismatchError

_STRAY_SHARE = 0.01  # of rows; so few against the setting are damage, and count as unreadable


def settle(files: Sequence[Stamps], day_first: bool | None) -> list[np.ndarray]:
    """Return each file's times.

    A file's own dates decide where they can. The rest follow the setting, else the format that
    their header declares, else the other files if those agree.
    """
    _refuse_short_years_first(files)
    proved = [proved_order(stamps, day_first) for stamps in files]
    orders = set(proved) - {None}
    times = []
    for stamps, order in zip(files, proved, strict=True):
        for fallback in (day_first, _declared_order(stamps), *(orders if len(orders) == 1 else ())):
            order = fallback if order is None else order
        if order is None:
            _refuse_if_ambiguous(stamps, others_disagree=len(orders) > 1)
        times.append(stamps.day_first if order else stamps.month_first)
    return times


def proved_order(stamps: Stamps, setting: bool | None) -> bool | None:
    """Return whether a file's own dates put the day first, or None if they do not tell."""
    if stamps.day_first is stamps.month_first:
        return None
    fits_day, fits_month = ~np.isnat(stamps.day_first), ~np.isnat(stamps.month_first)
    only = {True: fits_day & ~fits_month, False: fits_month & ~fits_day}
    if setting is not None:
        if only[not setting].mean() > _STRAY_SHARE:
            raise SettingMismatchError(
                f"{stamps.cell(only[not setting])} has the {'month' if setting else 'day'} first, "
                f"but the setting is day_first = {str(setting).lower()}. Change or remove it.",
                "day_first",
            )
        return setting
    if only[True].any() and only[False].any():
        raise SettingMismatchError(
            f"{stamps.cell(only[True])} has the day first, but row "
            f"{stamps.sheet.rows[np.argmax(only[False])]} has the month first. Mend the file, or "
            "add the setting day_first if a few rows are damaged.",
            "day_first",
        )
    return next((order for order, rows in only.items() if rows.any()), None)


def _declared_order(stamps: Stamps) -> bool | None:
    """A spreadsheet rewrites dates and not the header, so the format must look like the dates."""
    declared = stamps.sheet.date_format.lower()
    if not declared or not stamps.readable.any():
        return None
    example = str(stamps.sheet.columns[stamps.column][int(np.argmax(stamps.readable))])
    mark = next(character for character in declared if not character.isalpha())
    return not declared.startswith("m") if example.count(mark) >= 2 else None


def _refuse_short_years_first(files: Sequence[Stamps]) -> None:
    """Catch 24/03/15, 24/03/16: days that follow each other only if the year comes first."""
    days = np.concatenate([stamps.days for stamps in files])
    days = days[~np.isnat(days).all(axis=1)]
    if len(days) > 1 and not np.isnat(days[:, 2]).any():
        spans = [np.ptp(order) for order in days.T if not np.isnat(order).any()]
        if all(span > 10 * spans[-1] for span in spans[:-1]):
            raise InputError(
                f"{files[0].cell(files[0].readable)} seems to begin with a year of two digits, "
                "which cannot be told from a day. Export the dates with all four."
            )


def _refuse_if_ambiguous(stamps: Stamps, others_disagree: bool) -> None:
    differ = (stamps.day_first != stamps.month_first) & stamps.readable
    if not differ.any():
        return
    first = np.argmax(differ)
    one, other = (times[first].item() for times in (stamps.day_first, stamps.month_first))
    why = "the other files use both orders" if others_disagree else "no other date settles it"
    raise SettingMismatchError(
        f"{stamps.cell(differ)} may be {one.day} {one:%B} or {other.day} {other:%B}, and {why}. "
        "Add the setting day_first = true or day_first = false.",
        "day_first",
    )
