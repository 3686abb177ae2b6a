"""The options that commands share, in groups. A command takes a group by naming its class."""

from dataclasses import dataclass, fields
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from steadysweep.errors import InputError

if TYPE_CHECKING:
    from steadysweep.sweep.options import Options


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def text_option(flags: str, metavar: str, help: str) -> Any:
    """An option that takes a text. `flags` holds its spellings, with spaces between them."""
    return Option(*flags.split(), metavar=metavar, help=help, show_default=False)


Configs = Annotated[
    list[str], Argument(metavar="CONFIG", help="YAML or JSON files; '-' is standard input.")
]
OneConfig = Annotated[
    str, Argument(metavar="CONFIG", help="A YAML or JSON file; '-' is standard input.")
]
ResultFile = Annotated[str, Argument(metavar="RESULT", help="The .h5 file of a run.")]
EngineChoice = Annotated[
    str,
    Option("--engine", metavar="NAME", help="auto (by cost and memory), dense, krylov or direct."),
]
MemoryLimit = Annotated[
    str | None,
    text_option(
        "--memory", "SIZE", "Plan for at most this, such as 8GB. By default 3/4 of what there is."
    ),
]
Quiet = Annotated[
    bool, Option("--quiet", "-q", help="No progress, notes or terminal table; warnings stay.")
]


@dataclass(frozen=True)
class Edits:
    """Changes to the config."""

    set: Annotated[
        list[str] | None,
        text_option("--set", "NAME=EXPR", "Give a parameter a value; drops its axis. Repeatable."),
    ] = None
    sweep: Annotated[
        list[str] | None,
        text_option(
            "--sweep", "NAME=FROM:TO:POINTS", "Replace that axis, or add it last. Repeatable."
        ),
    ] = None
    tolerance: Annotated[
        float | None,
        text_option("--tolerance", "NUMBER", "The relative error allowed in each value."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The changes as `load` takes them."""
        return {
            "set": assignments("--set", self.set, "g=0.5"),
            "sweep": assignments("--sweep", self.sweep, "Delta=-5:5:101"),
            "tolerance": self.tolerance,
        }


@dataclass(frozen=True)
class Law:
    """Changes to the config's distribution, each to its own field."""

    dist: Annotated[
        str | None, text_option("--dist", "TYPE", "The law: gaussian, lorentzian, voigt, ...")
    ] = None
    over: Annotated[str | None, text_option("--over", "NAME", "The parameter to average over.")] = (
        None
    )
    sigma: Annotated[str | None, text_option("--sigma", "EXPR", "The standard deviation.")] = None
    hwhm: Annotated[
        str | None, text_option("--hwhm", "EXPR", "The half width at half maximum.")
    ] = None
    center: Annotated[str | None, text_option("--center", "EXPR", "The centre of the law.")] = None

    def keywords(self) -> dict[str, Any]:
        """The changes as `load` takes them."""
        given = {field.name: getattr(self, field.name) for field in fields(Law)}
        return {"distribution": {name: text for name, text in given.items() if text is not None}}


@dataclass(frozen=True)
class OptionalLaw(Law):
    """For a command that applies the distribution only when it is asked to."""

    average: Annotated[bool, Option("--average", help="Apply the distribution.")] = False

    def __post_init__(self) -> None:
        if not self.average and (changed := self.keywords()["distribution"]):
            cause = f"--{next(iter(changed))} does not apply without --average"
            raise InputError(cause, remedy="Add --average.")


@dataclass(frozen=True)
class Method:
    """How to solve, and what to keep beside the observables."""

    engine: EngineChoice = "auto"
    states: Annotated[bool, Option("--states", help="Save the state at each point.")] = False
    eigenbasis: Annotated[
        bool | None,
        Option(
            "--eigenbasis/--no-eigenbasis",
            help="Save the poles and modes. By default they are saved up to 64 MB.",
            show_default=False,
        ),
    ] = None

    def options(self, **more: Any) -> "Options":
        """The Options of a run, with `more` for its other fields."""
        from steadysweep.engines.registry import checked_name
        from steadysweep.sweep.options import Options

        engine = checked_name(self.engine)
        return Options(engine=engine, states=self.states, eigenbasis=self.eigenbasis, **more)


@dataclass(frozen=True)
class Workers:
    """Where the chunks of a run are solved."""

    jobs: Annotated[
        int, Option("--jobs", "-j", metavar="N", min=1, help="Processes on this machine.")
    ] = 1
    scheduler: Annotated[
        str | None,
        text_option("--scheduler", "ADDRESS", "Run on the Dask cluster at this address."),
    ] = None
    resume: Annotated[
        bool, Option("--resume", help="Go on from the finished chunks of a run that was killed.")
    ] = False
    memory: MemoryLimit = None


@dataclass(frozen=True)
class OneJob:
    """For a command that works in one process. A script may say so, and may not ask for more."""

    jobs: Annotated[int, Option("--jobs", "-j", hidden=True)] = 1
    memory: MemoryLimit = None

    def __post_init__(self) -> None:
        _refuse_if(self.jobs != 1, "--jobs")


@dataclass(frozen=True)
class Search(OneJob):
    """For a command that picks its own points, and so has no eigenbasis to save."""

    engine: EngineChoice = "auto"
    eigenbasis: Annotated[bool, Option("--eigenbasis/--no-eigenbasis", hidden=True)] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _refuse_if(self.eigenbasis, "--eigenbasis")


def _refuse_if(given: bool, flag: str) -> None:
    if given:
        raise InputError(f"{flag} does not apply to this command", remedy="Leave it out.")


@dataclass(frozen=True)
class Files:
    """Where the result goes. Paths stay text, as a closing slash tells a folder."""

    output: Annotated[
        str | None,
        text_option("-o --output", "PATH", "The result file, or a folder. By default in outputs/."),
    ] = None
    plot: Annotated[
        str | None,
        text_option("--plot", "FILE", "Draw the result: a .png, .pdf or .svg, or a folder."),
    ] = None


@dataclass(frozen=True)
class Printing:
    """What is printed."""

    format: Annotated[
        Format | None,
        Option(
            "--format",
            help="By default a short table on a terminal, and CSV in a pipe.",
            show_default=False,
        ),
    ] = None
    quiet: Quiet = False


def assignments(flag: str, typed: list[str] | None, example: str) -> dict[str, str]:
    """The NAME=VALUE texts of a repeatable option, by name. The last one for a name holds."""
    values = {}
    for text in typed or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(
                f"{flag} needs a name, '=' and a value, and got '{text}'",
                remedy=f"Write it like {flag} {example}",
            )
        values[name] = value
    return values
