"""Opening the store for commands that must answer within a second."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pvmon.config import Config
    from pvmon.store import Store


@contextmanager
def opened_store(path: Path) -> Iterator[tuple["Config", "Store"]]:
    with _uncollected():
        from pvmon.config import load_config
        from pvmon.store import Store

        config = load_config(path)
        with Store.of(config) as store:
            yield config, store


@contextmanager
def _uncollected() -> Iterator[None]:
    """Keep the garbage collector off freshly imported libraries: it takes a third of the time."""
    if "sqlalchemy" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
