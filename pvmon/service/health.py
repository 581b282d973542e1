"""Whether the nightly job is doing its work: the verdict behind `pvmon status`."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from pvmon.rows import Row

MAX_NAMED = 5  # arrays in one sentence


def problems(
    runs: Sequence[Row], arrays: Sequence[Row], now: datetime, stale_hours: float
) -> list[str]:
    """Say what a monitor should raise, given the two newest runs and the arrays in a snapshot."""
    if not runs:
        return ["no run has been made yet. Run `pvmon run`."]
    found = []
    limit = now - timedelta(hours=stale_hours)
    too_long = f"more than {stale_hours:g} hours (status.stale_hours)"
    running = runs[0]["status"] == "running"
    if running and runs[0]["started_at"] < limit:
        found.append(f"run {runs[0]['id']} has been going for {too_long}. It may hang.")
    last = next((run for run in runs if run["status"] != "running"), None)
    if last and last["status"] != "ok":
        verb = "failed" if last["status"] == "failed" else "was interrupted"
        found.append(f"run {last['id']} {verb}" + (f": {last['error']}" if last["error"] else "."))

    # A run of a few arrays must not hide that the others are failing or forgotten.
    active = [array for array in arrays if not array["retired"]]
    if failing := [array for array in active if array["error"]]:
        found.append(f"the last analysis failed for {_names(failing)}.")
    if stale := [array for array in active if (array["checked_at"] or now) < limit]:
        found.append(f"results are stale: no run has looked at {_names(stale)} for {too_long}.")
    return found


def _names(arrays: Sequence[Row]) -> str:
    named = ", ".join(array["array_name"] for array in arrays[:MAX_NAMED])
    return named + (f" and {len(arrays) - MAX_NAMED} more" if len(arrays) > MAX_NAMED else "")
