"""Errors that a user can cause and mend. A message names the place, the cause and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches


class PvmonError(Exception):
    """An ordinary failure, shown as one message with no traceback."""

    exit_status = 1


class ConfigError(PvmonError, ValueError):
    """Wrong usage, or a setting that cannot be right."""

    exit_status = 2


class InputError(PvmonError, ValueError):
    """Data that cannot be read or analysed."""


class UnreachableError(PvmonError):
    """A database that did not answer. Trying again later may work."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return ``' Did you mean "x"?'`` for the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[near[0]]}"?' if near else ""
