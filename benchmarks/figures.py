"""A measured figure beside its target, as a row of a Markdown table."""

from dataclasses import dataclass

from steadysweep.bench.tables import duration, number
from steadysweep.memory import in_words

HEADER = (
    "| Benchmark | Work | Ours | Against | Values differ by | Figure | Target | Verdict |\n"
    + "|---" * 8
    + "|"
)


class Unequal(Exception):
    """The two sides did not get the same values, so their times say nothing."""


@dataclass(frozen=True)
class Figure:
    work: str
    ours: str = ""
    against: str = ""
    difference: float | None = None
    figure: str = ""
    target: str = ""
    met: bool | None = None

    def row(self, name: str) -> str:
        difference = "" if self.difference is None else f"{self.difference:.0e}"
        verdict = "" if self.met is None else "met" if self.met else "missed"
        cells = self.work, self.ours, self.against, difference, self.figure, self.target, verdict
        return f"| `{name}` | {' | '.join(cells)} |"


@dataclass(frozen=True)
class Peer:
    name: str
    seconds: float
    difference: float | None = None  # None where the two do different work
    scaled: bool = False

    def __str__(self) -> str:
        return f"{self.name}: {duration(self.seconds)}" + " (scaled)" * self.scaled

    def checked(self, allowed: float) -> float | None:
        if self.difference is not None and not self.difference <= allowed:
            raise Unequal(f"{self.name} differs from us by {self.difference:.1e}, past {allowed:g}")
        return self.difference


def speedup(
    work: str, seconds: float, peer: Peer, least: float | None = None, equal_to: float = 1e-8
) -> Figure:
    ratio = peer.seconds / seconds
    target, met = ("", None) if least is None else (f"at least {least:,g}", ratio >= least)
    figure = f"{number(ratio)} times as fast"
    return Figure(work, duration(seconds), str(peer), peer.checked(equal_to), figure, target, met)


def cost(work: str, seconds: float, peer: Peer, most: float | None = None) -> Figure:
    ratio = seconds / peer.seconds
    target, met = ("", None) if most is None else (f"at most {number(most)}", ratio <= most)
    figure = f"{number(ratio)} times as long"
    return Figure(work, duration(seconds), str(peer), peer.checked(1e-8), figure, target, met)


def memory(work: str, seconds: float, peak: int, most: float) -> Figure:
    figure, target = f"peak {in_words(peak)}", f"at most {in_words(most)}"
    return Figure(work, duration(seconds), figure=figure, target=target, met=peak <= most)
