"""The wheel holds all that the command needs once it is away from the checkout."""

import re
import subprocess
import sys
from importlib.metadata import PathDistribution
from pathlib import Path
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


def test_it_holds_the_sources_the_examples_and_the_type_marker(unpacked):
    package = unpacked / "steadysweep"
    assert (package / "py.typed").is_file()
    assert {path.name for path in (package / "examples").iterdir()} == {
        path.name for path in (ROOT / "configs").iterdir()
    }
    assert {path.relative_to(unpacked) for path in package.rglob("*.py")} == {
        path.relative_to(ROOT) for path in (ROOT / "steadysweep").rglob("*.py")
    }


def test_its_command_prints_the_examples_that_it_holds(unpacked):
    example = unpacked / "steadysweep" / "examples" / "fit_vapour.csv"
    example.write_bytes(example.read_bytes() + b"# not the checkout's copy\n")
    command = [sys.executable, "-m", "steadysweep", "init", example.name]
    assert subprocess.check_output(command, cwd=unpacked) == example.read_bytes()
    (entry_points,) = unpacked.glob("*.dist-info/entry_points.txt")
    assert "steadysweep = steadysweep.cli:main" in entry_points.read_text()


def test_no_module_hides_an_export():
    """Importing `steadysweep.solve` as a package would replace the function of that name."""
    import steadysweep

    modules = {path.stem for path in Path(steadysweep.__file__).parent.iterdir()}
    assert modules.isdisjoint(steadysweep.__all__)


def test_no_message_or_page_sends_users_to_a_package_index_for_steadysweep():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("steadysweep/**/*.py")]
    advice = re.compile(r"pip install ['\"]?steadysweep(?!\S* @ )")
    assert [file.name for file in files if advice.search(file.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("name, unfit", [("qutip", "5.0.3"), ("xarray", "2026.2.0")])
def test_releases_that_do_not_work_are_ruled_out(unpacked, name, unfit):
    (metadata,) = unpacked.glob("*.dist-info")
    needs = [r for r in map(Requirement, PathDistribution(metadata).requires) if r.name == name]
    assert needs and not any(unfit in need.specifier for need in needs)
