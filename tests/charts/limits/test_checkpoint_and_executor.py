import json
import os
import shutil
import signal
import subprocess
import sys
import zlib
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster

import censtat as ct
from censtat.charts.limits import checkpoint
from censtat.cli import main
from censtat.support import executor as remote

GRID = np.arange(3, 19)[:, None], np.linspace(0.5, 0.95, 20)
LOCAL = ct.calibrate(*GRID, rng=3).table()


class Counting(ThreadPoolExecutor):
    designs = 0

    def submit(self, work, grid, *rest):
        self.designs += len(grid.n)
        return super().submit(work, grid, *rest)


def resumed(path, *grid):
    """The result, and how many designs had to be computed."""
    with Counting(2) as executor:
        return ct.calibrate(*grid, rng=3, checkpoint=path, executor=executor), executor.designs


def test_a_killed_run_loses_no_finished_work(tmp_path):
    code = (
        "import os, sys, numpy as np, censtat\n"
        "censtat.calibrate(np.arange(3, 19)[:, None], np.linspace(0.5, 0.95, 20), rng=3,"
        " checkpoint=sys.argv[1], threads=1,"
        " progress=lambda done, _: done >= 100 and os._exit(9))"
    )
    path = tmp_path / "grid"
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 9
    with path.open("ab") as file:
        file.write(b"\n100 half a line")
    found, computed = resumed(path, *GRID)
    assert (found.table(), computed) == (LOCAL, 220)
    assert resumed(path, *GRID)[1] == 0


def test_a_damaged_batch_is_computed_again(tmp_path):
    ct.calibrate(*GRID, rng=3, checkpoint=(path := tmp_path / "grid"), threads=1)
    path.write_bytes(path.read_bytes().replace(b"\n20 ", b"\n30 "))
    found, computed = resumed(path, *GRID)
    assert (found.table(), computed) == (LOCAL, 10)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"rng": 4}, "seed"),
        ({"tol": 2e-3}, "tol"),
        ({"alpha": 0.01}, "alpha"),
        ({"dist": "weibull"}, "law"),
    ],
)
def test_other_settings_are_refused(change, name, tmp_path):
    ct.calibrate(5, 0.5, checkpoint=(path := tmp_path / "grid"))
    before = path.read_bytes()
    with pytest.raises(ct.InputError, match=rf"other settings \({name}\)"):
        ct.calibrate(5, 0.5, checkpoint=path, **change)
    assert path.read_bytes() == before


def test_another_file_is_never_taken_for_a_checkpoint(write):
    with pytest.raises(ct.InputError, match="not a censtat calibration checkpoint"):
        ct.calibrate(5, 0.5, checkpoint=write("x\n1\n"))


def test_a_version_1_checkpoint_opens_whole(tmp_path):
    path = shutil.copy(Path(__file__).parents[2] / "stored" / "checkpoint-1.txt", tmp_path)
    found, computed = resumed(path, [3, 5], [[0.5], [0.86]])
    assert computed == 0
    assert found.s == pytest.approx(np.array([[2.0816, 1.74], [1.91, 1.59]]), abs=4e-3)


class Failing(Executor):
    def __init__(self, end):
        self.end = end

    def submit(self, *_):
        self.end(future := Future())
        return future


@pytest.mark.parametrize("end", [Future.cancel, lambda future: future.set_exception(OSError())])
def test_lost_work_points_to_the_checkpoint(end, tmp_path):
    with pytest.raises(ct.ClusterError, match=r"finished work is in .*grid"):
        ct.calibrate(*GRID, executor=Failing(end), checkpoint=tmp_path / "grid")


def test_a_worker_of_another_release_is_refused():
    with pytest.raises(ct.ClusterError, match="same release"):
        remote.in_the_same_release("0.0.1", print)


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_a_worker(done, total):
            if victims and done:
                assert done < total
                # On Windows, SIGTERM is the signal that kills at once.
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        found = ct.calibrate(*GRID, rng=3, executor=client.get_executor(), progress=kill_a_worker)
        assert (found.table(), victims) == (LOCAL, [])
        arguments = (
            "calibrate -n 3:5 --censored 0.5 --rng 3 --json --scheduler "
            + cluster.scheduler_address
        )
        done = CliRunner().invoke(main, arguments)
    assert json.loads(done.stdout)["s"] == LOCAL["s"][:60:20].tolist()


def test_a_batch_with_a_wrong_checksum_is_left_out(tmp_path):
    journal = checkpoint.Checkpoint(tmp_path / "journal", {})
    journal.add(0, np.ones(6))
    body = (tmp_path / "journal").read_bytes().splitlines()[-1].rpartition(b" ")[0]
    with (tmp_path / "journal").open("ab") as file:
        file.write(b"\n1%s %08x" % (body, zlib.crc32(body)))
    assert [start for start, _ in journal.batches()] == [0]
