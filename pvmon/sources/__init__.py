"""Historians and files as readings in UTC and SI units."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvmon.sources.catalog import Sources

__all__ = ["Sources"]


def __getattr__(name: str) -> Any:
    # Commands that only read a file or search the CEC library need no database code.
    if name == "Sources":
        from pvmon.sources.catalog import Sources

        return Sources
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
