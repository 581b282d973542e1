"""Time each page and call on a store of 1,000 arrays of ten years.

    python -m benchmarks.web [--arrays N] [--store URL]

Each route is asked over HTTP, of `pvmon serve` in a process of its own. The yardstick is the same
route on a store of ten such arrays, in the same run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import httpx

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
def serving(config: Path) -> Iterator[httpx.Client]:
    command = [*PVMON, "serve", "-c", config, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = server.stderr.readline().split()[1].rstrip(".")
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


def measure(folder: Path, url: str, size: int) -> dict[str, list[float]]:
    """Return the seconds of each request, the first included, and of one report."""
    prefix = f"bench_{size}_"
    config = configure(folder / f"{size}.toml", url, prefix)
    with Store(url, prefix) as store:
        fill(store, fleet(size))
    seconds: dict[str, list[float]] = {route: [] for route in ROUTES}
    with serving(config) as client:
        for route in ROUTES * REPEATS:
            start = time.perf_counter()
            client.get(route).raise_for_status()
            seconds[route].append(time.perf_counter() - start)
    report, start = folder / "report.html", time.perf_counter()
    subprocess.run([*PVMON, "report", "-c", config, "-o", report], check=True)
    return seconds | {"pvmon report": [time.perf_counter() - start]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrays", type=int, default=1000)
    parser.add_argument("--store", help="an empty scratch database; by default an SQLite file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        url = options.store or f"sqlite:///{folder}/results.db"
        few, many = (measure(Path(folder), url, size) for size in (FEW, options.arrays))
    print(f"| Route | Median ms | First ms | Against {FEW} arrays |\n|---|--:|--:|--:|")
    for route, seconds in many.items():
        usual, ratio = median(seconds), median(seconds) / median(few[route])
        print(f"| `{route}` | {1000 * usual:.0f} | {1000 * seconds[0]:.0f} | {ratio:.1f}× |")


if __name__ == "__main__":
    main()
