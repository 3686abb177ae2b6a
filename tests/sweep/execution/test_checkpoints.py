"""--resume."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import steadysweep as ss
from steadysweep.cli.app import app
from steadysweep.study import run
from steadysweep.sweep.execution import checkpoints
from steadysweep.sweep.options import Options

FOLDER = Path(".map.h5.chunks")
RESUME = Options(checkpoint=FOLDER, resume=True)


@pytest.fixture(autouse=True)
def save_at_once(monkeypatch):
    monkeypatch.setattr(checkpoints, "SAVE_AFTER", 0)


def interrupted(config, chunks):
    def stop(done, total):
        if done >= total * chunks // 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run.solve(config, Options(checkpoint=FOLDER, progress=stop))


def test_a_killed_run_goes_on_and_gives_the_serial_numbers(
    start, until, assert_serial, solved_here, monkeypatch
):
    process = start()
    until(lambda: len(list(FOLDER.glob("*.chunk"))) == 3)
    process.kill()
    process.wait()
    monkeypatch.setattr("steadysweep.cli.printer.Printer.print", lambda *table: None)
    with pytest.raises(SystemExit) as ending:
        app(["solve", "./map.yaml", "-o", "map.h5", "--resume"])
    assert (ending.value.code, solved_here) == (0, list(range(3, 12)))
    assert not FOLDER.exists()
    assert_serial(ss.read("map.h5"))


def test_with_nothing_saved_it_starts_afresh_and_a_short_run_saves_nothing(
    config, solved_here, monkeypatch
):
    monkeypatch.setattr(checkpoints, "SAVE_AFTER", np.inf)
    run.solve(config, RESUME)
    assert len(solved_here) == 12
    assert not FOLDER.exists()


def test_chunks_from_before_the_first_save_are_saved_with_it(config, monkeypatch):
    def progress(done, total):
        monkeypatch.setattr(checkpoints, "SAVE_AFTER", 0 if done > total / 2 else np.inf)

    run.solve(config, Options(checkpoint=FOLDER, progress=progress))
    np.testing.assert_array_equal(run.solve(config, RESUME)["excited"], ss.solve(config)["excited"])
    assert len(list(FOLDER.iterdir())) == 12


def test_damaged_chunks_are_solved_again(config, assert_serial, solved_here):
    interrupted(config, 5)
    cut, flipped, empty, copied, sound = sorted(FOLDER.iterdir())
    cut.write_bytes(cut.read_bytes()[:-8])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    empty.write_bytes(b"")
    copied.write_bytes(sound.read_bytes())
    solved_here.clear()
    result = run.solve(config, RESUME)
    assert solved_here == [row for row in range(12) if row != 4]
    assert_serial(result)


def test_a_changed_run_is_refused_and_its_chunks_are_kept(config):
    interrupted(config, 1)
    changes = [{"set": {"Gamma": 2}}, {"sweep": {"Omega": "1:3:12"}}, {"tolerance": 1e-6}]
    runs = [(ss.load("map.yaml", **change), RESUME) for change in changes]
    runs += [(config, replace(RESUME, states=True)), (config, replace(RESUME, engine="krylov"))]
    text = Path("map.yaml").read_text()
    Path("other.yaml").write_text(text.replace("Gamma: 1", "Gamma: 2"))
    runs.append((ss.load("other.yaml"), RESUME))
    np.save("lower.npy", [[0.0, 2.0], [0.0, 0.0]])
    for changed, options in [*runs, (ss.load("map.yaml"), RESUME)]:
        with pytest.raises(ss.InputError, match="model has changed"):
            run.solve(changed, options)
    assert len(list(FOLDER.iterdir())) == 1


def test_two_runs_with_one_output_do_not_mix(config, assert_serial, solved_here):
    interrupted(config, 2)
    interrupted(ss.load("map.yaml", set={"Gamma": 2}), 4)
    solved_here.clear()
    result = run.solve(config, RESUME)
    assert solved_here == list(range(2, 12))
    assert_serial(result)


def test_chunks_that_were_cut_otherwise_are_not_used(config, monkeypatch):
    interrupted(config, 2)
    monkeypatch.setattr("steadysweep.sweep.plan._CHUNK_POINTS", 2**18)
    with pytest.warns(UserWarning, match="starting afresh"):
        result = run.solve(config, RESUME)
    np.testing.assert_array_equal(result["excited"], ss.solve(config)["excited"])


@pytest.mark.filterwarnings("error")
def test_each_floquet_order_has_its_own_chunks(solved_here):
    config = ss.load(Path(__file__).parents[3] / "configs" / "modulated_sensor.yaml")
    first = run.solve(config, RESUME)
    orders = sorted({path.name.split("-")[1] for path in FOLDER.iterdir()}, key=int)
    assert len(orders) > 1
    last = list(FOLDER.glob(f"*-{orders[-1]}-*"))
    for path in last:
        path.unlink()
    solved_here.clear()
    np.testing.assert_array_equal(run.solve(config, RESUME)["signal"], first["signal"])
    assert len(solved_here) == len(last)


def test_a_folder_that_cannot_be_written_does_not_end_the_run(config, assert_serial):
    FOLDER.write_text("a file in the way")
    with pytest.warns(UserWarning, match="cannot save") as caught:
        assert_serial(run.solve(config, RESUME))
    assert len(caught) == 1
