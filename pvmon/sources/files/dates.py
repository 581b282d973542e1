"""Reading one written date, and one written time of day."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pvmon.sources.times import EARLIEST, LATEST

# How months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr|h\b)? ?(?P<zone>[-+−(\[a-z].*)?",
    re.IGNORECASE,
)
_COMPACT_CLOCK = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(?!\d)")
_FIRST_DAY = date(1970, 1, 1)


class Day(NamedTuple):
    """Days since 1970 under each order of a date's parts; None where that order is impossible."""

    day_first: int | None = None
    month_first: int | None = None
    year_first: int | None = None  # only for three parts of two digits, such as 24/03/15


class Clock(NamedTuple):
    microseconds: int
    zone: str  # as written


@lru_cache(maxsize=20_000)
def parse_date(text: str) -> Day:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "replace").decode().lower()
    if len(plain) > 40 or ":" in plain:
        return Day()
    numbers = re.findall(r"\d+", plain)
    words = re.findall(r"[a-z]{3,}", plain.replace("?", ""))
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and words:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        # A weekday comes first, and may look like a month, as the Spanish "mar" does.
        months = [n for word in words for n, m in enumerate(_MONTHS, 1) if re.match(m, word)]
        only = _days(year, str(months[-1]), day) if months else None
        return Day(only, only)
    if len(numbers) != 3 or re.search(r"\d\W*[a-z].*\d", plain):
        return Day()
    a, b, c = numbers
    if len(a) == 4:
        return Day(_days(a, b, c), _days(a, b, c))
    return Day(_days(c, b, a), _days(c, a, b), _days(a, b, c) if len(c) == 2 else None)


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    if not EARLIEST.year <= full < LATEST.year:
        return None
    try:
        return (date(full, int(month), int(day)) - _FIRST_DAY).days
    except ValueError:
        return None


@lru_cache(maxsize=100_000)
def parse_clock(text: str) -> Clock | None:
    text = " ".join(text.split())
    if compact := _COMPACT_CLOCK.match(text):
        text = ":".join(filter(None, compact.groups())) + text[compact.end() :]
    match = _CLOCK.fullmatch(text)
    if not match or not (match["minute"] or match["half"]):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if half := (match["half"] or "").lower():
        if hour > 12 and half == "a":
            return None
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > 86_400:  # 24:00 ends a day
        return None
    return Clock(round(seconds * 1e6), match["zone"] or "")
