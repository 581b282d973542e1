"""A fleet's arrays in order of how fast they age. Needs nothing but the standard library."""

from collections.abc import Iterable, Mapping, Sequence
from math import hypot, sqrt
from statistics import NormalDist, median
from typing import Any

RANK_KEYS = (
    "rank",
    "array_name",
    "status",
    "rate_pct_per_year",
    "ci_low",
    "ci_high",
    "peer_rate",
    "warranty_rate",
    "faster_than_peers",
    "faster_than_warranty",
    "verdict",
    "warning",
)

_FEWEST_PEERS = 3
_FALSE_MARKS = 0.05  # the chance that a fleet of like arrays has one marked
_SMALLEST_EXCESS = 0.2  # %/yr: closer to the peers than this is not worth a visit
_VERDICTS = {
    (False, False): None,
    (True, False): "Ages faster than its peers",
    (False, True): "Ages faster than its warranty allows",
    (True, True): "Ages faster than its peers and than its warranty allows",
}


def rank(
    rates: Iterable[Mapping[str, Any]],
    warranty_rates: Mapping[str, float | None] | None = None,
    period: str = "lifetime",
) -> list[dict[str, Any]]:
    """Return one row of `RANK_KEYS` an array, the fastest loss of power first.

    `rates` are rows of the `rates` export; those of other parameters than `p_mp`, or of another
    period, are passed over. `warranty_rates` give each array's allowed loss in %/yr. Arrays
    without a rate come last and have no rank. A mark is None where it cannot be judged.
    """
    rows = [row for row in rates if row["parameter"] == "p_mp" and row["period"] == period]
    rated = sorted(
        (row for row in rows if row["status"] == "ok"),
        key=lambda row: (row["rate_pct_per_year"], row["array_name"]),
    )
    unrated = sorted((row for row in rows if row["status"] != "ok"), key=lambda r: r["array_name"])
    peers = _Peers([row["rate_pct_per_year"] for row in rated])
    ranking = []
    for place, row in enumerate(rated + unrated):
        allowed = (warranty_rates or {}).get(row["array_name"])
        entry = {key: row.get(key) for key in RANK_KEYS} | {"warranty_rate": allowed}
        if place < len(rated):
            entry["rank"] = place + 1
            if len(rated) > _FEWEST_PEERS:
                entry["peer_rate"] = peers.rate_without(place)
                entry["faster_than_peers"] = peers.is_outrun_by(place, standard_error(row))
            if allowed is not None:
                entry["faster_than_warranty"] = bool(row["ci_high"] < -allowed)
            marks = bool(entry["faster_than_peers"]), bool(entry["faster_than_warranty"])
            entry["verdict"] = _VERDICTS[marks]
        ranking.append(entry)
    return ranking


class _Peers:
    """Sorted rates. An array must stand out from its own uncertainty and from their spread."""

    def __init__(self, rates: Sequence[float]) -> None:
        self._rates = rates
        if len(rates) > _FEWEST_PEERS:
            middle = median(rates)
            self._spread = 1.48 * median(abs(rate - middle) for rate in rates)
            self._sigmas = NormalDist().inv_cdf(1 - _FALSE_MARKS / len(rates))

    def rate_without(self, place: int) -> float:
        others = len(self._rates) - 1
        low, high = ((others - 1) // 2, others // 2)
        return (self._rates[low + (low >= place)] + self._rates[high + (high >= place)]) / 2

    def is_outrun_by(self, place: int, error: float) -> bool:
        spread = max(error, self._spread)
        doubt = hypot(spread, 1.25 * spread / sqrt(len(self._rates) - 1))
        excess = self.rate_without(place) - self._rates[place]
        return bool(excess > max(self._sigmas * doubt, _SMALLEST_EXCESS))


def standard_error(row: Mapping[str, Any]) -> float:
    """Return that of a rate, from its interval."""
    sigmas = NormalDist().inv_cdf(0.5 + (row.get("confidence") or 90.0) / 200)
    return (row["ci_high"] - row["ci_low"]) / (2 * sigmas)
