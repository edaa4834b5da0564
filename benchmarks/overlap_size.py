"""How often the tests fault right models whose horizons overlap, and wrong ones: the table of docs/horizons.md.

    python benchmarks/overlap_size.py [--samples 400]

Returns are simulated: independent normal or t(4) ones, whose sums' VaR and ES are read from 400,000 more sums.
"""

import argparse

import numpy as np

from tailhouse.risk.backtests.battery import judge
from tailhouse.risk.backtests.comparison import compare
from tailhouse.risk.backtests.overlapping import Overlap
from tailhouse.risk.backtests.sample import sample_of

CASES = [("10 days", 250), ("10 days", 1000), ("10 days", 5000), ("close", 60), ("close", 250), ("close", 1000)]
SLOTS = 26


def draw(rng: np.random.Generator, law: str, shape: tuple[int, ...]) -> np.ndarray:
    return rng.standard_normal(shape) if law == "normal" else rng.standard_t(4, shape) / 2**0.5


def verdict(rows: dict[str, tuple]) -> bool:
    """Whether the leaderboard would find a fault."""
    clustered = rows["independence"][7] == "clustered"
    tests = ["binomial", "weibull_duration", "acerbi_szekely_z1", *["independence"] * clustered]
    return any(rows[test][2] is not None and rows[test][2] < 0.02 for test in tests)


def rates(kind: str, sessions: int, law: str, level: float, samples: int, known: np.ndarray) -> dict[str, float]:
    rng = np.random.default_rng(sessions)
    if kind == "close":
        rows = np.arange(sessions * SLOTS)
        steps, days, reach = SLOTS - rows % SLOTS, rows // SLOTS, 1
    else:
        rows = np.arange(sessions)
        steps, days, reach = np.full(sessions, 10), rows, 10
    overlap, worst = Overlap(rows, rows + steps), known[: int(level * len(known))]
    var, es = -worst[-1][steps - 1], -worst.mean(axis=0)[steps - 1]
    found: dict[str, list[bool]] = {}
    for _ in range(samples):
        path = np.concatenate([[0], draw(rng, law, (rows.size + 10,)).cumsum()])
        ret = path[rows + steps] - path[rows]
        pit = np.empty(rows.size)
        for k in np.unique(steps):
            pit[steps == k] = known[:, k - 1].searchsorted(ret[steps == k]) / len(known)
        right, blind, low = (
            {row[0]: row for row in judge(sample_of(level, "long", ret, by * var, by * es, var, pit), overlap=given)}
            for by, given in ((1, overlap), (1, None), (0.75, overlap))
        )
        # Two models that are equally wrong, each in its own slowly changing way.
        errors = np.sin(rows / rows.size * 40 * np.pi + rng.uniform(0, 2 * np.pi))
        bounds = var * (1 + 0.1 * np.array([errors, -errors]))
        compared = compare(((-ret > bounds) - level) * (-ret - bounds), days, reach=reach)
        flags = {
            "Verdict": verdict(right),
            "Verdict, overlap ignored": verdict(blind),
            "Red light": right["traffic_light"][7] == "red",
            "E-backtest": right["e_backtest"][7] == "alarm",
            "Out of the set": compared[0][0] is False,
            "Verdict, VaR 25% low": verdict(low),
        }
        for name, flag in (flags | {name: (row[2] or 1) < 0.05 for name, row in right.items()}).items():
            found.setdefault(name, []).append(flag)
    shares = {name: 100 * float(np.mean(flags)) for name, flags in found.items()}
    return {name: shares[name] for name in flags} | {"Worst test at 5%": max(shares[name] for name in right)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=400)
    samples, is_first = parser.parse_args().samples, True
    for law in ("normal", "t(4)"):
        known = np.asfortranarray(np.sort(draw(np.random.default_rng(0), law, (400_000, SLOTS)).cumsum(axis=1), axis=0))
        for level in (0.05, 0.01):
            for kind, sessions in CASES:
                line = rates(kind, sessions, law, level, samples, known)
                if is_first:
                    print(f"| Returns | Level | Horizon | Sessions | {' | '.join(line)} |\n{'|---' * (len(line) + 4)}|")
                cells = " | ".join(f"{share:.1f}" for share in line.values())
                print(f"| {law} | {level:.0%} | {kind} | {sessions:,} | {cells} |", flush=True)
                is_first = False


if __name__ == "__main__":
    main()
