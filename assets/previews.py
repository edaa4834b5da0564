"""Small tables and charts of results, for the Dagster UI."""

from typing import Any

import dagster as dg
import polars as pl

from ..warehouse.engine.subjects.subject import Subject
from ..warehouse.storage.records import Part

ROWS = 24


def preview(asset: str, subject: Subject, parts: list[Part]) -> dict[str, Any]:
    """Metadata for the asset, from one partition's parts."""
    if asset == "leaderboard":
        is_lowest = pl.col("level") == pl.col("level").min().over("study")
        rows = subject.read_parts(asset, parts).filter(is_lowest, period="all", side="long")
        rows = rows.select("symbol", "study", "level", "rank", "model", "hit_rate", "fz0_loss", "verdict")
    elif asset == "recommendations":
        rows = subject.read_parts(asset, parts).filter(side="long")
        rows = rows.select("symbol", "study", "level", "model", "grade", "reason")
    elif asset in ("forecasts", "event_forecasts", "next_forecasts"):
        rows = subject.read_parts(asset, list({part.variant: part for part in parts}.values())).filter(side="long")
        rows = rows.group_by("study", "model", "level", maintain_order=True).last()
        rows = rows.select("symbol", "study", "model", "target_ts", "level", "value_at_risk", "expected_shortfall")
    else:
        return {}
    rows = rows.head(ROWS).with_columns(pl.col(pl.Float64).round_sig_figs(4), pl.col(pl.Datetime).cast(pl.String))
    schema = dg.TableSchema([dg.TableColumn(name) for name in rows.columns])
    return {"long side": dg.MetadataValue.table([dg.TableRecord(row) for row in rows.to_dicts()], schema)}
