"""Sampling files. Those with the same columns make one source."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pvmon.errors import InputError
from pvmon.sources.files.collection import Collection
from pvmon.sources.files.day_order import proved_order, settle
from pvmon.sources.files.loading import load_sheet
from pvmon.sources.files.names import fold, listed
from pvmon.sources.files.options import Options
from pvmon.sources.files.paths import expand
from pvmon.sources.files.stamps import Stamps, read_stamps
from pvmon.sources.files.time_columns import candidates, time_columns
from pvmon.sources.recognition.sample import Sample, Setting, Values, usual_step
from pvmon.sources.recognition.shape import find_device, find_tags
from pvmon.sources.table import SettingMismatchError

_SAMPLE_ROWS = 200_000
_DATE_IN_NAME = re.compile(
    r"(?<!\d)((19|20)\d\d([-_. T]?\d\d){0,5}|\d\d[-_.]?\d\d[-_.]?(20\d\d|\d\d))(?!\d)"
    r"|(?<=/)\d\d(?=/)"
)
_CLASHING = 0.2  # of rows; more with another file's time but not its values means two devices


def sample_files(
    patterns: Sequence[str], options: Options, day_first: bool | None
) -> tuple[list[Sample], list[str]]:
    """Return a sample of each kind of file, and why any files were passed over."""
    paths = [path.absolute() for path in expand(patterns)]
    groups, failures = _by_columns(paths, options) if len(paths) > 1 else ([paths], [])
    samples: list[Sample] = []
    for group in groups:
        try:
            samples += _samples(group, patterns, options, day_first)
        except InputError as error:
            failures.append(error)
    if not samples:
        raise failures[0] if failures else InputError(f"{patterns[0]}: there are no rows of data.")
    return samples, [str(failure) for failure in failures]


def _by_columns(paths: list[Path], options: Options) -> tuple[list[list[Path]], list[InputError]]:
    groups: dict[frozenset[str], list[Path]] = {}
    failures = []
    for path in paths:
        try:
            sheet = load_sheet(path, options)
        except InputError as error:
            failures.append(error)
            continue
        if len(sheet.rows):
            names = frozenset(map(fold, sheet.columns))
            alike = (each for each in groups if len(each & names) > 0.7 * len(each | names))
            groups.setdefault(next(alike, names), []).append(path)
    return list(groups.values()), failures


def _samples(
    paths: list[Path], patterns: Sequence[str], options: Options, day_first: bool | None
) -> Iterator[Sample]:
    files = Collection(paths, options)
    largest = max(files.sheets, key=lambda sheet: len(sheet.rows))
    choices = candidates(largest) or [time_columns(largest, ())]
    stamps = [read_stamps(sheet, time_columns(sheet, choices[0])) for sheet in files.sheets]
    times = np.concatenate([np.fmin(each.day_first, each.month_first) for each in stamps])
    own = stamps[files.sheets.index(largest)]
    moments = np.fmin(own.day_first, own.month_first)[:_SAMPLE_ROWS]
    head = replace(largest, columns={n: c[:_SAMPLE_ROWS] for n, c in largest.columns.items()})
    if tags := find_tags(head, choices[0]):
        raise InputError(
            f'{largest.place}: it has one row for each signal, named in "{tags[0]}". Files need '
            "a column for each signal: export it so, or load it into a database."
        )
    device = find_device(head, moments, choices[0])
    names = [name for name in files.names() if name not in (*choices[0], device)]
    if device is None and len(families := _families(paths)) > 1 and _clash(files, times, names):
        for family in families:
            yield from _samples(family, patterns, options, day_first)
        return

    others = [each[0] for each in choices[1:]]
    time = choices[0] if len(choices[0]) > 1 else choices[0][0]
    grounds = "it holds times" + (f"; so do {listed(others)}" if others else "")
    settings = [
        _path_setting(paths, patterns),
        *(Setting(key, value) for key, value in asdict(options).items() if value is not None),
        *([] if largest.index else [Setting("time", time, guess=grounds)]),
        *_day_order(stamps, day_first),
        *(
            [Setting("device", device, guess="it tells the rows of one time apart")]
            if device
            else []
        ),
    ]
    units = files.units()
    yield Sample(
        name=_name(paths),
        title=str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more",
        settings=settings,
        units={name: units.get(name, "") for name in names},
        values=lambda wanted: _values(files, wanted, device, len(times)),
        zoned=all(_is_zoned(each) for each in stamps),
        step=86_400 if all(each.dates_only for each in stamps) else usual_step(moments),
    )


def _is_zoned(stamps: Stamps) -> bool:
    offsets = [rows for zone, rows in stamps.zones.items() if re.search(r"\d|^(Z|UTC|GMT)$", zone)]
    return bool(offsets) and not (stamps.readable & ~np.logical_or.reduce(offsets)).any()


def _day_order(stamps: list[Stamps], day_first: bool | None) -> list[Setting]:
    """Write down a proved order too, since the files that prove it may be archived one day."""
    try:
        settle(stamps, day_first)
    except SettingMismatchError:
        if day_first is not None:
            raise
        ask = "true if 01/02 is 1 February, false if it is 2 January; the dates do not settle it"
        return [Setting("day_first", "TRUE OR FALSE", ask=ask)]
    orders = {proved_order(each, day_first) for each in stamps} - {None}
    return [Setting("day_first", orders.pop())] if len(orders) == 1 else []


def _values(files: Collection, names: Sequence[str], device: str | None, count: int) -> Values:
    # A stride could fall in step with the devices, or with the hours of the night.
    rows = np.random.default_rng(0).permutation(count)[:_SAMPLE_ROWS]
    columns = pd.DataFrame({name: files.numbers(name)[rows] for name in names}, index=rows)
    if device is None:
        return {None: {name: columns[name].to_numpy() for name in names}}
    labels = files.labels(device).take(rows).to_numpy(zero_copy_only=False)
    return {
        label: {name: part[name].to_numpy() for name in names}
        for label, part in sorted(columns.groupby(labels), key=lambda g: (len(g[0]), g[0]))
        if label
    }


def _families(paths: list[Path]) -> list[list[Path]]:
    """Group the files whose paths differ only in a date."""
    families = defaultdict(list)
    for path in paths:
        families[_DATE_IN_NAME.sub("*", path.as_posix())].append(path)
    return list(families.values())


def _clash(files: Collection, times: np.ndarray, names: list[str]) -> bool:
    """Tell several devices' files from overlapping exports of one, which agree."""
    shared = np.flatnonzero(pd.Index(times).duplicated(keep=False))
    if len(shared) < _CLASHING * len(times):
        return False
    for name in names:
        try:
            values = pd.Series(files.numbers(name)[shared]).groupby(times[shared])
        except InputError:
            continue
        if (values.max() - values.min() > 0.002 * values.max().abs()).mean() > _CLASHING:
            return True
    return False


def _path_setting(paths: list[Path], given: Sequence[str]) -> Setting:
    pattern = _pattern(paths, given)
    if isinstance(pattern, str):
        return Setting("path", pattern)
    grounds = "every pattern would take in other files too, so later files are NOT read"
    return Setting("path", pattern, guess=grounds)


def _pattern(paths: list[Path], given: Sequence[str]) -> str | list[str]:
    """Return a pattern that takes in these files and their successors, but no other table."""
    if len(paths) == 1 and any(Path(each).is_file() for each in given):
        return str(paths[0])
    folder = Path(os.path.commonpath([path.parent for path in paths]))
    depth = "" if all(path.parent == folder for path in paths) else "**/"
    start = os.path.commonprefix([path.name for path in paths])  # noqa: RUF071
    stems = ("", re.sub(r"[\d_. -]*(\.\w*)?$", "", start), _DATE_IN_NAME.split(start)[0], start)
    tries = [
        *(str(Path(each).absolute()) for each in given if not Path(each).exists()),
        *(f"{glob.escape(str(folder))}/{depth}{glob.escape(s)}*{paths[0].suffix}" for s in stems),
    ]
    for pattern in tries:
        found = {Path(each) for each in glob.glob(pattern, recursive=True)}  # noqa: PTH207
        if found >= set(paths) and all(map(_is_empty, found - set(paths))):
            return pattern
    return [str(path) for path in paths]


def _is_empty(path: Path) -> bool:
    try:
        return path.name.startswith("~$") or not len(load_sheet(path, Options()).rows)
    except InputError:
        return False


def _name(paths: list[Path]) -> str:
    """Name a source after its folder if it fills one, else after what its files' names share."""
    folder = Path(os.path.commonpath([path.parent for path in paths]))
    shared = _DATE_IN_NAME.split(os.path.commonprefix([path.stem for path in paths]))[0]  # noqa: RUF071
    fills = len(paths) > 1 and len(paths) > 0.9 * sum(path.is_file() for path in folder.iterdir())
    return folder.name if fills or not re.search(r"[^\W\d_]", shared) else shared
