"""Time each page and call on a store of 1,000 arrays of ten years.

    python -m benchmarks.web [--arrays N] [--store URL]

Each route is asked over HTTP, of `pvmon serve` in a process of its own. The yardstick is the same
route on a store of ten such arrays, asked in turn with it.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import httpx
import psutil

from pvmon.store import Store
from pvmon.vocabulary import EVENT_KINDS
from tests.web.plants import Member, configure, event, fill, history

WINDOWS = 260
FEW = 10
REPEATS = 7
ROUTES = (
    *("/", "/?q=inv+7&sort=-rate", "/arrays/inv-7", "/events", "/docs"),
    *("/api/arrays", "/api/ranking", "/api/rates", "/api/events", "/api/events?open=true"),
    *(f"/api/arrays/inv-7/{kind}" for kind in ("parameters", "rates", "events", "losses")),
    *(f"/api/arrays/inv-7/parameters?format={form}" for form in ("csv", "xlsx", "parquet")),
    *("/metrics", "/healthz"),
)
PVMON = (sys.executable, "-c", "from pvmon.cli import main; main()")


class Timing(NamedTuple):
    wall: float  # s
    cpu: float  # s, of the server


def fleet(size: int) -> dict[str, Member]:
    """Give every array ten past events, and one in ten an open fault."""
    message = "A sentence on the likely causes, and another on what to inspect. " * 3
    past = [
        event(EVENT_KINDS[year % 8], 350 * year + 60, 350 * year + 30, message)
        for year in reversed(range(10))
    ]
    fault = [event("string_lost", 20, message=message)]
    kinds = [history(-0.3 - n / 50, WINDOWS, past + fault * (n % 10 == 7)) for n in range(30)]
    return {f"inv-{n}": Member(kinds[n % 30], warranty=0.7) for n in range(size)}


@contextmanager
def serving(folder: Path, url: str, size: int) -> Iterator[Callable[[str], Timing]]:
    """Fill a store, serve it, and yield a function that times one request."""
    prefix = f"bench_{size}_"
    with Store(url, prefix) as store:
        fill(store, fleet(size))
    config = configure(folder / f"{size}.toml", url, prefix)
    command = [*PVMON, "serve", "-c", config, "--port", "0"]

    def ask(route: str) -> Timing:
        start, used = time.perf_counter(), sum(server.cpu_times()[:2])
        client.get(route).raise_for_status()
        return Timing(time.perf_counter() - start, sum(server.cpu_times()[:2]) - used)

    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = server.stderr.readline().split()[1].rstrip(".")
            with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
                yield ask
        finally:
            server.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrays", type=int, default=1000)
    parser.add_argument("--store", help="an empty scratch database; by default an SQLite file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        url = options.store or f"sqlite:///{folder}/results.db"
        print(f"| Route | Median ms | Slowest ms | Server CPU ms | Against {FEW} arrays |")
        print("|---|--:|--:|--:|--:|")
        with serving(folder, url, FEW) as small, serving(folder, url, options.arrays) as large:
            for route in ROUTES:
                few, many = zip(
                    *((small(route), large(route)) for _ in range(REPEATS)), strict=True
                )
                waits = [1000 * each.wall for each in many]
                cpu = 1000 * mean(each.cpu for each in many)
                ratio = median(waits) / median(1000 * each.wall for each in few)
                cells = " | ".join(f"{ms:.0f}" for ms in (median(waits), max(waits), cpu))
                print(f"| `{route}` | {cells} | {ratio:.1f}× |")
        config, report = folder / f"{options.arrays}.toml", folder / "report.html"
        start = time.perf_counter()
        subprocess.run([*PVMON, "report", "-c", config, "-o", report], check=True)
        print(f"\n`pvmon report` took {time.perf_counter() - start:.1f} s.")


if __name__ == "__main__":
    main()
