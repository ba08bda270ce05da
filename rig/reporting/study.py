"""A gauge study as tables, and as figures for programs."""

from typing import Any

from rig.history.study import StudiedQuantity, Study
from rig.reporting.tables import Table

_ACCEPTABLE_PCT = 10
_MARGINAL_PCT = 30
RATINGS = (
    f"By its share of the tolerance, a method is acceptable under {_ACCEPTABLE_PCT} %, and "
    f"marginal up to {_MARGINAL_PCT} %. Good units differ little, so the share of the variation "
    "and the categories say more of the units than of the method."
)


def heading_of(study: Study) -> str:
    parts, _, trials = study.design.shape
    return (
        f"Gauge R&R of plan {study.design.plan}: {parts} units, {trials} trials each, by "
        f"{study.by} {', '.join(study.design.appraisers)}"
    )


def worst_of_each(quantities: list[StudiedQuantity]) -> list[StudiedQuantity]:
    """For each measurement, the channel and condition that take most of its tolerance."""
    worst: dict[str, StudiedQuantity] = {}
    for one in quantities:
        worst.setdefault(one.quantity.name, one)
    return list(worst.values())


def summary_table(quantities: list[StudiedQuantity]) -> Table:
    table = Table(["Measurement", "% of tolerance", "Rating", "% of variation", "Categories"])
    for one in quantities:
        shares = [_percent(one.tolerance_pct), _rating(one), _percent(one.gauge.variation_pct)]
        table.rows.append([one.label, *shares, one.gauge.categories])
    return table


def components_table(quantities: list[StudiedQuantity]) -> Table:
    """The standard deviations behind the shares."""
    headings = ["Measurement", "Unit", "Repeatability", "Reproducibility", "R&R", "Units' spread"]
    table = Table(headings)
    for one in quantities:
        gauge = one.gauge
        spreads = [gauge.repeatability, gauge.reproducibility, gauge.grr, gauge.part_variation]
        table.rows.append([one.label, one.quantity.unit, *spreads])
    return table


def figures_of(one: StudiedQuantity) -> dict[str, Any]:
    """One quantity's figures, under the names that the CSV file and the JSON give them."""
    gauge = one.gauge
    return {
        "name": one.quantity.name,
        "channel": one.quantity.channel,
        "condition": one.quantity.condition,
        "tolerance_pct": one.tolerance_pct,
        "rating": _rating(one),
        "variation_pct": gauge.variation_pct,
        "categories": gauge.categories,
        "unit": one.quantity.unit,
        "low": one.quantity.low,
        "high": one.quantity.high,
        "mean": gauge.mean,
        "repeatability": gauge.repeatability,
        "reproducibility": gauge.reproducibility,
        "grr": gauge.grr,
        "part_variation": gauge.part_variation,
        "interaction_p": gauge.interaction_p,
        "pooled": gauge.pooled,
    }


def as_json(study: Study, *, simulated: bool) -> dict[str, Any]:
    measurements = []
    for one in study.quantities:
        anova = [
            {"source": row.name, "df": row.freedom, "ss": row.sum_of_squares, "ms": row.mean_square}
            for row in one.gauge.anova
        ]
        measurements.append(figures_of(one) | {"anova": anova})
    _, _, trials = study.design.shape
    return {
        "simulated": simulated,
        "plan": study.design.plan,
        "by": study.by,
        "appraisers": study.design.appraisers,
        "units": study.design.serials,
        "trials": trials,
        "notes": study.notes,
        "measurements": measurements,
    }


def _percent(share: float | None) -> str:
    if share is None:
        return ""
    return f"{share:.2f}"


def _rating(one: StudiedQuantity) -> str:
    share = one.tolerance_pct
    if share is None:
        return "mean out of limit"
    if share < _ACCEPTABLE_PCT:
        return "acceptable"
    if share <= _MARGINAL_PCT:
        return "marginal"
    return "unacceptable"
