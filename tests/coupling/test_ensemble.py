import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from forewalk import ensemble
from forewalk.ensemble import ClusterError, run_jobs


def in_order(outcomes):
    return sorted(outcomes, key=lambda outcome: outcome.index)


def assert_only_the_zero_fails(**where):
    outcomes = in_order(run_jobs(lambda n: 6 / n, [1, 2, 0, 3], **where))
    assert [outcome.value for outcome in outcomes] == [6, 3, None, 2]
    assert [bool(outcome.error) for outcome in outcomes] == [False, False, True, False]
    assert "ZeroDivisionError" in outcomes[2].error


@pytest.mark.parametrize("processes", [1, 2])
def test_a_job_that_raises_fails_alone(processes):
    assert_only_the_zero_fails(processes=processes)


def test_a_job_that_kills_its_process_is_tried_twice_and_fails_alone(tmp_path):
    def job(name):
        first_try = not (tmp_path / name).exists()
        (tmp_path / name).touch()
        if name == "always" or (name == "once" and first_try):
            os._exit(9)
        return name

    outcomes = in_order(run_jobs(job, ["a", "always", "once", "b"], processes=2))
    assert [outcome.value for outcome in outcomes] == ["a", None, "once", "b"]
    assert "died" in outcomes[1].error


@pytest.mark.skipif(os.name != "posix", reason="probes a process with signal 0")
def test_closing_the_generator_ends_the_workers(tmp_path):
    record = tmp_path / "pid"

    def job(sleeps):
        if sleeps:
            record.write_text(str(os.getpid()), encoding="utf-8")
            time.sleep(600)
        while not (record.exists() and record.read_text(encoding="utf-8")):
            time.sleep(0.02)

    outcomes = run_jobs(job, [True, False], processes=2)
    assert next(outcomes).index == 1
    outcomes.close()
    with pytest.raises(ProcessLookupError):
        os.kill(int(record.read_text(encoding="utf-8")), 0)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "from forewalk.ensemble import run_jobs\n"
        "print('top')\n"
        "def square(n): return n * n\n"
        "print(sum(outcome.value for outcome in run_jobs(square, [1, 2, 3], processes=2)))\n",
        encoding="utf-8",
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, script], capture_output=True, encoding="utf-8", env=environment
    )
    assert done.stdout.split() == ["top", "14"], done.stderr


def small_cluster(workers):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_a_job_that_raises_fails_alone_on_a_cluster():
    with small_cluster(workers=2) as cluster:
        assert_only_the_zero_fails(scheduler=cluster.scheduler_address)


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(ensemble, "_SECONDS_WITHOUT_WORKERS", 0.2)
    with small_cluster(workers=0) as cluster, pytest.raises(ClusterError, match="no workers"):
        list(run_jobs(abs, [1], scheduler=cluster.scheduler_address))


def test_a_scheduler_that_stops_is_reported(monkeypatch):
    monkeypatch.setattr(ensemble, "_CONNECT_SECONDS", 1)
    with small_cluster(workers=1) as cluster:
        outcomes = run_jobs(time.sleep, [0.3] * 20, scheduler=cluster.scheduler_address)
        next(outcomes)
    with pytest.raises(ClusterError, match="Lost the Dask scheduler"):
        list(outcomes)


def test_a_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ClusterError, match="pip install"):
        list(run_jobs(abs, [1], scheduler="unused"))
