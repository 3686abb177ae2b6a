"""Several results on one figure: a panel for each quantity, and in it a curve for each result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from steadysweep.errors import InputError
from steadysweep.output.plots import panels, scales
from steadysweep.output.plots.lettering import literal, tex
from steadysweep.output.plots.sweeps import Plan, panel_grid, plan_of
from steadysweep.output.plots.view import View, series_of
from steadysweep.results import Result
from steadysweep.study.fitting.record import Fitted

_DASHES = ("-", "--", "-.", ":")  # so that curves that coincide, or are printed in grey, show
_LEGEND_LETTERS = 56  # in one row over a journal's column, where a sample of line takes 8
_COLOURS = 10  # in Matplotlib's cycle


def draw_comparison(results: Sequence[Result], view: View) -> Figure:
    if view.poles or view.kind == "map" or any(isinstance(r, Fitted) for r in results):
        raise InputError(
            "only the curves of sweeps can share a figure",
            remedy="Draw a map, a fit or poles from one result at a time.",
        )
    legend = _legend(results, view)
    shared = [
        name for name in results[0].observables if all(name in r.observables for r in results)
    ]
    if not (view.only or shared):
        raise InputError("these results share no observable", remedy="Draw them one at a time.")
    plans = [
        _curves_of(result, results, replace(view, only=view.only or shared)) for result in results
    ]
    first, x = plans[0], plans[0].free[0]
    _require_alike(plans)
    quantities = [(series.name, series.part) for series in first.series]
    notes = [[note for note in (*plan.notes, plan.failures("×")) if note] for plan in plans]
    common = [note for note in notes[0] if all(note in own for own in notes)]
    apart = [
        f"{who}: {n}"
        for who, own in zip(legend, notes, strict=True)
        for n in own
        if n not in common
    ]
    figure, grid = panel_grid(replace(first, notes=common + apart), len(quantities), margin=1.5)
    for (name, part), (panel,) in zip(quantities, grid, strict=True):
        for index, plan in enumerate(plans):
            (series,) = (s for s in series_of(plan.result, name) if s.part == part)
            colours = scales.colour_map(view, "tab10")
            shade = 0.85 * index / (len(plans) - 1) if view.cmap else index % _COLOURS
            look = {"color": colours(shade), "linestyle": _DASHES[index % len(_DASHES)]}
            panels.draw_curve(panel, plan.result, series, plan.held, x, label=legend[index], **look)
        panels.name_sides(panel, first.result, x, name, part)
        scales.scale_values(panel, view, name)
        scales.limit_axis(panel, "x", view, x)
    curves = [line for line in grid[0][0].lines if line.get_linestyle() != "None"]
    if view.width:  # a column has no room beside the panels
        across = len(legend) if sum(map(len, legend)) + 8 * len(legend) < _LEGEND_LETTERS else 1
        grid[0][0].legend(
            curves, legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=across, borderaxespad=0
        )
    else:
        figure.legend(curves, legend, loc="outside right center")
    return figure


def _curves_of(result: Result, results: Sequence[Result], view: View) -> Plan:
    """The plan of one result. It need not have an axis that is held in another."""
    elsewhere = {name for other in results for name in other.axes} - result.axes.keys()
    plan = plan_of(
        result, replace(view, at={k: v for k, v in view.at.items() if k not in elsewhere})
    )
    if len(plan.free) != 1:
        raise InputError(
            f"results share a figure as curves, and in '{result.name}' {len(plan.free)} axes vary",
            remedy=f"Hold the others, as in --at {plan.free[-1]}=VALUE."
            if plan.free
            else "Leave it out.",
        )
    return plan


def _require_alike(plans: Sequence[Plan]) -> None:
    """Refuse curves that one pair of axes would misrepresent."""
    alone = "Draw them one at a time."
    if len(along := dict.fromkeys(plan.free[0] for plan in plans)) > 1:
        raise InputError(f"these results run along different axes: {', '.join(along)}", None, alone)
    for name in (*along, *plans[0].names):
        if len(units := {plan.result.units.get(name, "") for plan in plans} - {""}) > 1:
            cause = f"these results give '{name}' in different units: {', '.join(sorted(units))}"
            raise InputError(cause, None, alone)
        if len({tuple(s.part for s in plan.series if s.name == name) for plan in plans}) > 1:
            raise InputError(f"'{name}' is complex in only some of these results", None, alone)


def _legend(results: Sequence[Result], view: View) -> list[str]:
    """The user's words for each result, or else whatever tells the runs apart."""
    if view.legend:
        if len(view.legend) != len(results):
            cause = f"the legend needs {len(results)} entries, and got {len(view.legend)}"
            raise InputError(cause, remedy="Give one for each result, in their order.")
        return [tex(text, "the legend") for text in view.legend]
    facts = [_facts(result) for result in results]
    entries = [", ".join(f for f in own if not all(f in other for other in facts)) for own in facts]
    entries = [entry or result.name for entry, result in zip(entries, results, strict=True)]
    if len(set(entries)) < len(entries):
        entries = [f"{number}: {entry}" for number, entry in enumerate(entries, 1)]
    return [literal(entry) for entry in entries]


def _facts(result: Result) -> list[str]:
    changes = result.source.overrides
    widths = {k: v for k, v in changes.distribution.items() if k not in ("dist", "over")}
    settings = [f"{name} = {value}" for name, value in {**changes.set, **widths}.items()]
    return [result.name, *["averaged"] * (result.command == "average"), *settings]
