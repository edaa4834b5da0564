"""Small tables and charts of results, for the Dagster UI."""

from typing import Any

import dagster as dg
import polars as pl

from ..warehouse.engine.subject import Scope

ROWS = 24


def preview(asset: str, scope: Scope) -> dict[str, Any]:
    """Metadata for the asset, from one symbol's rows."""
    if asset == "leaderboard":
        rows = scope.read(asset).filter(
            pl.col("level") == pl.col("level").min().over("study"), period="all", side="long"
        )
        rows = rows.select("symbol", "study", "level", "rank", "model", "hit_rate", "fz0_loss", "verdict")
    elif asset in ("forecasts", "event_forecasts", "next_forecasts"):
        latest = {part.key.variant: part for part in scope.parts(asset) if part.rows}
        rows = scope.read_parts(asset, latest.values()).filter(side="long")
        rows = rows.group_by("study", "model", "level", maintain_order=True).last()
        rows = rows.select("symbol", "study", "model", "target_ts", "level", "value_at_risk", "expected_shortfall")
    else:
        return {}
    rows = rows.head(ROWS).with_columns(pl.col(pl.Float64).round_sig_figs(4), pl.col(pl.Datetime).cast(pl.String))
    schema = dg.TableSchema([dg.TableColumn(name) for name in rows.columns])
    return {"long side": dg.MetadataValue.table([dg.TableRecord(row) for row in rows.to_dicts()], schema)}
