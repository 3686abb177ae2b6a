"""Comparisons as tables: in full for programs, and rounded for people."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from steadysweep.bench.report import OURS, Comparison, Row
from steadysweep.output.tables import Table


def number(value: float) -> str:
    """Three digits, which is all that a timing holds."""
    return f"{float(f'{value:.3g}'):,.12g}"


def duration(seconds: float) -> str:
    return f"{number(seconds)} s" if seconds >= 1 else f"{number(1e3 * seconds)} ms"


def full_table(comparisons: Sequence[Comparison]) -> Table:
    return _table(
        [
            {
                "model": each.name,
                "command": each.command,
                "dimension": each.dimension,
                "points": row.points,
                "samples": row.samples,
                "method": row.method,
                "settings": row.settings,
                "seconds": row.seconds,
                "scaled": "yes" if row.scaled else "no",
                "ratio": row.ratio,
                "break_even": row.break_even,
                "difference": row.difference,
            }
            for each in comparisons
            for row in each.rows
        ]
    )


def readable_table(comparison: Comparison) -> Table:
    return _table([_readable(row, comparison.sampled) for row in comparison.rows])


def _readable(row: Row, averaged: bool) -> dict[str, str]:
    even = "not reached" if row.break_even == math.inf else f"{row.break_even:,.0f}"
    samples = {"samples": f"{row.samples:,}" if row.samples else ""} if averaged else {}
    return {
        "points": f"{row.points:,}",
        "method": row.method,
        **samples,
        "time": duration(row.seconds) + (" *" if row.scaled else "  "),
        "ratio": "" if row.method == OURS else number(row.ratio),
        "break-even": "" if math.isnan(row.break_even) else even,
        "error" if averaged else "difference": ""
        if row.method == OURS
        else f"{row.difference:.0e}",
    }


def legend(comparison: Comparison) -> str:
    """What the readable table's columns and marks mean."""
    rows, unit = comparison.rows, "samples" if comparison.sampled else "points"
    lines = [f"ratio: its time over ours. break-even: the {unit} from which we are the faster."]
    lines += ["*: timed on some of the points, and scaled."] * any(row.scaled for row in rows)
    return "".join(f"{line}\n" for line in lines) * any(row.method != OURS for row in rows)


def _table(rows: Sequence[dict]) -> Table:
    return Table({name: np.array([row[name] for row in rows]) for name in rows[0]})
