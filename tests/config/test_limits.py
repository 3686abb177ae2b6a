import subprocess
import sys

import pytest
from config_shapes import CLEAN, read

from steadysweep.config import limits, load, parse_expression, read_table
from steadysweep.errors import InputError

DOUBLING = "x-0: &a0 [x, x]\n" + "".join(
    f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)
)
PAST_A_LIMIT = {
    "size": lambda: "#" * (limits.MAX_CONFIG_BYTES + 1),
    "lines": lambda: "\n" * (limits.MAX_ITEMS + 1),
    "flow nesting": lambda: "spaces: " + "[" * 500_000,
    "block nesting": lambda: "- " * 500_000,
    "aliases": lambda: DOUBLING,
    "aliases of long text": lambda: f"x-a: &a {'x' * 100_000}\nx-b: [{'*a, ' * 100}]",
    "signs": lambda: CLEAN.replace("2*3", "1+" * limits.MAX_ITEMS + "1"),
    "parentheses": lambda: CLEAN.replace("2*3", "(" * 51 + "1" + ")" * 51),
    "powers": lambda: CLEAN.replace("2*3", "2^" * 5_000 + "1"),
    "negations": lambda: CLEAN.replace("2*3", "-" * 5_000 + "1"),
    "loops": lambda: CLEAN.replace("2*3", f"sum(1{' for i in range(1)' * 100})"),
    "name": lambda: CLEAN.replace("2*3", "x" * 201),
    "points": lambda: CLEAN.replace("points: 3", "points: 1e13"),
}


@pytest.mark.parametrize("kind", PAST_A_LIMIT)
def test_a_config_past_a_limit(kind):
    with pytest.raises(InputError, match="limit of"):
        read(PAST_A_LIMIT[kind]())


@pytest.mark.parametrize(
    ("piece", "count"), [(b"1\n", 1_100_000), (b"1,", 60_000), (b"1.5," * 999 + b"1\n", 4_100)]
)
def test_a_table_past_a_limit(piece, count):
    with pytest.raises(InputError, match="limit of"):
        read_table(piece * count, "big.csv")


def test_a_large_file_is_refused_unread(tmp_path):
    with open(tmp_path / "m.npy", "wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of"):
        read(CLEAN + "operators: {M: {file: m.npy}}", tmp_path)


def test_a_dict_that_holds_itself():
    config = {}
    config["spaces"] = config
    with pytest.raises(InputError, match="limit of"):
        load(config)


def test_nesting_up_to_the_limit():
    depth = limits.MAX_NESTING - 1
    assert parse_expression("f(" * depth + "x" + ")" * depth, "test").function == "f"


def test_loading_imports_nothing_heavy():
    script = (
        "import sys; from steadysweep.config import load_bytes;"
        "load_bytes(sys.stdin.buffer.read());"
        "print(*{'numpy', 'scipy', 'pydantic'} & {*sys.modules})"
    )
    run = subprocess.run([sys.executable, "-c", script], input=CLEAN.encode(), capture_output=True)
    assert (run.returncode, run.stdout.strip()) == (0, b"")
