"""The list behind `make quick` names tests that exist, and leaves out no package."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
LISTED = [line.partition("::") for line in (ROOT / "tests/quick.txt").read_text().split()]


def test_every_entry_exists():
    for path, _, name in LISTED:
        assert (ROOT / path).exists()
        assert not name or f"def {name}(" in (ROOT / path).read_text(encoding="utf-8")


def test_every_package_with_a_folder_of_tests_has_an_entry():
    packages = {path.parent.name for path in ROOT.glob("steadysweep/*/__init__.py")}
    tested = {name for name in packages if (ROOT / "tests" / name).is_dir()}
    assert tested and tested - {Path(path).parts[1] for path, _, _ in LISTED} == set()
