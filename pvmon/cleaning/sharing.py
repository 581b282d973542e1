"""Work on the weather alone, done once for all the arrays of a station."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

_BYTES = 32 * 2**20  # for each function: ten years of masks at ten seconds
_OVERHEAD = 4096


def shared(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """Remember a pure function's latest results by the content of its arguments."""
    results: OrderedDict[bytes, np.ndarray] = OrderedDict()
    held = 0
    changing = threading.Lock()  # a Dask worker has several threads

    @wraps(function)
    def remembering(*arguments: Any) -> np.ndarray:
        nonlocal held
        digest = hashlib.sha1(usedforsecurity=False)
        for argument in arguments:
            values = np.ascontiguousarray(argument, dtype=float)
            digest.update(values.size.to_bytes(8))
            digest.update(values.data)
        key = digest.digest()
        if (result := results.get(key)) is None:
            result = function(*arguments)
            result.flags.writeable = False
            with changing:
                held += 0 if key in results else result.nbytes + _OVERHEAD
                results[key] = result
                while held > _BYTES:
                    held -= results.popitem(last=False)[1].nbytes + _OVERHEAD
        return result

    return remembering
