"""What happens where a new file and the stored rows have the same stamps."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from ..market.seams import common_factor, rounding
from ..readers.rows.convert import VALUES


@dataclass(frozen=True)
class Verdict:
    kept: pl.DataFrame
    """The new rows to store."""
    replaced: pl.DataFrame
    """The stored rows that give way."""
    changes: pl.DataFrame
    """``ts_ns``, ``replaced_source``, ``old_values`` and ``new_values``."""
    guessed: int = 0
    """Ticks at a seam that were taken for repeats, though they could be new."""


@dataclass(frozen=True)
class Seams:
    """Stamps at which an export may have been cut, leaving only some of that stamp's ticks."""

    new_ends: Collection[int]
    stored_ends: Collection[int]
    follows: int | None
    """Where the new file starts, if stored files stop there."""
    precedes: int | None
    """Where the new file stops, if stored files start there."""


def compare_bars(new: pl.DataFrame, stored: pl.DataFrame, older: Collection[str], as_old: Collection[str]) -> Verdict:
    """A new bar that has fewer columns, and agrees on those it has, is a repeat.

    Bars whose adjusted closes were only rescaled agree too. Those of the file that ends first are kept, so that an
    update changes no earlier return, in whichever order the files come. ``older`` end before the new file does,
    and ``as_old`` with it; of two such, the one saved first has the higher adjusted closes.
    A file of one bar is a correction.
    """
    pairs = new.join(stored, on="ts_ns", suffix="_old")
    differ = {name: (pl.col(name) != pl.col(f"{name}_old")).fill_null(False) for name in VALUES["bars"]}
    rescaled = _rescaled(pairs, ~pl.any_horizontal(test for name, test in differ.items() if name != "adj_close"))
    rescaled &= len(new) > 1
    repeats = {name: pl.col(name).is_null() | pl.col(name).eq_missing(pl.col(f"{name}_old")) for name in VALUES["bars"]}
    source, is_higher = pl.col("source_old"), pl.col("adj_close_old") > pl.col("adj_close")
    repeats["adj_close"] |= rescaled & (source.is_in(older) | (source.is_in(as_old) & is_higher))
    same, clash = pl.all_horizontal(repeats.values()), pl.any_horizontal(differ.values()) & ~rescaled
    return Verdict(
        new.join(pairs.filter(same), on="ts_ns", how="anti", maintain_order="left"),
        stored.join(pairs.filter(~same), on="ts_ns", how="semi"),
        _changes("bars", new, stored, pairs.filter(clash).select("ts_ns")),
    )


def _rescaled(pairs: pl.DataFrame, agree: pl.Expr) -> pl.Expr:
    """Whether a pair's adjusted closes differ by the factor that is common to its two files."""
    both = pairs.drop_nulls(["adj_close", "adj_close_old"])
    if not (both["adj_close"] != both["adj_close_old"]).any():
        return pl.lit(False)
    stamps: list[int] = []
    for own in both.filter(agree).partition_by("source_old"):
        now, before = own["adj_close"].to_numpy(), own["adj_close_old"].to_numpy()
        stamps += own["ts_ns"].filter(common_factor(now / before, rounding(now, before))).to_list()
    return pl.col("ts_ns").is_in(stamps)


def compare_ticks(kind: str, new: pl.DataFrame, stored: pl.DataFrame, seams: Seams) -> Verdict:
    """At each stamp and venue, the two multisets of rows are compared, on the columns that both sides have."""
    names = [name for name in VALUES[kind] if new[name].count() and stored[name].count()]
    venue = pl.col("exchange").fill_null("") if "exchange" in names else pl.lit("")
    marks = {"venue": venue, "row": pl.struct(*names, always=0).hash()}
    new, stored = new.with_columns(**marks), stored.with_columns(**marks).sort("ts_ns", "seq")
    joined, guessed = [], 0
    for stamp in {seams.follows, seams.precedes} & set(stored["ts_ns"].gather([0, -1])):
        here = pl.col("ts_ns") == stamp
        rows, doubt = _join_at_seam(new.filter(here), stored.filter(here), after=stamp == seams.follows)
        joined.append(rows)
        guessed += doubt
        new, stored = new.filter(~here), stored.filter(~here)

    place = ["ts_ns", "venue"]
    surplus = pl.col("in_new") - pl.col("in_stored")
    groups = (
        pl.concat([side.select(*place, "row", is_new=side is new) for side in (new, stored)])
        .group_by(*place, "row")
        .agg(in_new=pl.col("is_new").sum().cast(pl.Int64), in_stored=(~pl.col("is_new")).sum().cast(pl.Int64))
        .group_by(place)
        .agg(pl.col("in_new", "in_stored").sum(), extra=(surplus > 0).any(), missing=(surplus < 0).any())
        .filter(pl.col("in_new") > 0)
    )
    cut_short = pl.col("ts_ns").is_in(seams.new_ends) & pl.col("missing") & ~pl.col("extra")
    new = new.join(groups.filter(cut_short), on=place, how="anti")
    groups = groups.filter(~cut_short)
    differ = groups.filter(pl.col("extra") | pl.col("missing")).select("ts_ns").unique()
    new, stored = new.join(differ, on="ts_ns", how="semi"), stored.join(differ, on="ts_ns", how="semi")
    completes = pl.col("ts_ns").is_in(seams.stored_ends) & ~pl.col("missing")
    clashes = groups.filter(pl.col("in_stored") > 0, pl.col("extra") | pl.col("missing"), ~completes).select(place)
    changes = _changes(kind, new, stored, clashes)

    # Where the stored rows are the first of the new ones, they stay, so that their file need not be rewritten.
    exact = ["ts_ns", "seq", "row"]
    taken_over = stored.join(new, on=exact, how="anti").select("ts_ns").unique()
    extended, stored = stored.join(taken_over, on="ts_ns", how="anti"), stored.join(taken_over, on="ts_ns", how="semi")
    new = new.join(extended, on=exact, how="anti")
    others = stored.join(new, on=place, how="anti").group_by("ts_ns").agg(after=pl.col("seq").max() + 1)
    kept = new.join(others, on="ts_ns", how="left").with_columns(pl.col("seq") + pl.col("after").fill_null(0))
    kept = pl.concat([kept.drop("after"), *joined]).sort("ts_ns", "seq")
    return Verdict(kept, stored.join(new, on=place, how="semi"), changes, guessed)


def _join_at_seam(new: pl.DataFrame, stored: pl.DataFrame, *, after: bool) -> tuple[pl.DataFrame, int]:
    """Two files meet within one stamp: the second either repeats the first's last ticks or carries on from them."""
    first, second = (side["row"].to_list() for side in ((stored, new) if after else (new, stored)))
    shortest = min(len(first), len(second))
    sizes = (size for size in range(shortest, 0, -1) if first[-size] == second[0] and first[-size:] == second[:size])
    shared = next(sizes, 0)
    if _holds(stored["row"], new["row"]) and (len(new) > 2 or len(new) == len(stored)):
        return new.clear(), 0
    alike = len(set(second[:shared])) == 1
    if alike and shared < shortest:
        shared = 0  # Equal trades in a row are common, so this is no sign of a repeat.
    rows = new.slice(shared) if after else new.head(len(new) - shared)
    start = stored["seq"][-1] + 1 if after else stored["seq"][0] - len(rows)
    return rows.with_columns(seq=pl.int_range(pl.len(), dtype=pl.Int64) + start), shared * alike


def _holds(outer: pl.Series, inner: pl.Series) -> bool:
    """Whether the inner rows come in the outer ones, together and in order."""
    whole, part = (",".join(map(str, ["", *rows, ""])) for rows in (outer, inner))
    return part in whole or outer.sort().equals(inner.sort())


def _changes(kind: str, new: pl.DataFrame, stored: pl.DataFrame, clashes: pl.DataFrame) -> pl.DataFrame:
    cells = (pl.lit(f"{name}=") + pl.col(name).cast(pl.String) for name in VALUES[kind])
    text = pl.concat_str(cells, separator=" ", ignore_nulls=True).head(20).str.join("; ")
    place = clashes.columns
    old, now = (
        side.join(clashes, on=place, how="semi", maintain_order="left").group_by(place) for side in (stored, new)
    )
    both = old.agg(replaced_source=pl.col("source").first(), old_values=text).join(now.agg(new_values=text), on=place)
    return both.sort(place).select("ts_ns", "replaced_source", "old_values", "new_values")
