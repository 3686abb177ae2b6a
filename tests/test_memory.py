"""The memory limit, from made-up control groups and from the user."""

import sys
from types import SimpleNamespace

import psutil
import pytest

from steadysweep import memory
from steadysweep.errors import InputError

TASK = "slurm/job_7/step_0/task_0"
UNLIMITED = "9223372036854771712"  # how version 1 says so
# The process's groups; the mount's root and type; the limit files; the least limit.
SYSTEMS = {
    "Slurm, version 2": (
        f"0::/{TASK}",
        ("/", "cgroup2"),
        {f"{TASK}/memory.max": "max", "slurm/job_7/memory.max": "4000", "slurm/memory.max": "9000"},
        4000,
    ),
    "Slurm, version 1": (
        f"5:cpu,cpuacct:/elsewhere\n4:memory:/{TASK}",
        ("/", "cgroup"),
        {"slurm/job_7/memory.limit_in_bytes": "4000", "memory.limit_in_bytes": UNLIMITED},
        4000,
    ),
    "another job's limit": (
        f"0::/{TASK}",
        ("/", "cgroup2"),
        {"slurm/job_8/memory.max": "4000"},
        None,
    ),
    "a container": ("0::/", ("/", "cgroup2"), {"memory.max": "2000"}, 2000),
    "a container under the host's name": (
        "4:memory:/docker/abc",
        ("/docker/abc", "cgroup"),
        {"memory.limit_in_bytes": "2000"},
        2000,
    ),
}


@pytest.fixture(autouse=True)
def machine(monkeypatch, tmp_path):
    """One of 1 MB, with no control groups yet."""
    monkeypatch.delenv(memory.SETTING, raising=False)
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=10**6))
    monkeypatch.setattr(memory, "_machine_memory", memory._machine_memory.__wrapped__)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_least_limit_above_the_process_binds(system, tmp_path):
    groups, (root, kind), files, least = SYSTEMS[system]
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"30 22 0:26 {root} {tmp_path}/groups rw shared:4 - {kind} cgroup rw\n"
    )
    for name, limit in files.items():
        (file := tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(limit + "\n")
    assert memory.budget() == 0.75 * (least or 10**6)


def test_with_no_groups_and_no_resource_module_as_on_windows(monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    assert memory.budget() == 750_000


@pytest.mark.parametrize(
    "size, expected",
    [("8GB", 8 * 10**9), ("1.5 gb", 15 * 10**8), ("8G", 2**33), ("2MiB", 2**21)],
)
def test_the_users_size_holds_for_a_block(size, expected):
    with memory.limited_to(size, "--memory"):
        assert memory.budget() == expected
    assert memory.budget() == 750_000


@pytest.mark.parametrize("size", ["8", "0GB", "-1GB", "lots", "1e999GB", " "])
def test_what_is_no_size(size, monkeypatch):
    monkeypatch.setenv(memory.SETTING, size)
    with pytest.raises(InputError, match="STEADYSWEEP_MEMORY needs a size"):
        memory.budget()
