import os
from contextlib import closing

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pvmon.service.analyst import Analyst
from pvmon.service.workers import Pool, WorkerDiedError
from tests.service.handlers import DiesOnB, Puppet
from tests.service.plant import Plant
from tests.store.support import assert_same


def test_a_death_costs_one_job_and_the_worker_is_replaced():
    with closing(Pool(Puppet, 2)) as pool:
        futures = [pool.submit(job) for job in ["work", "die", "work", "die", "die", "work"]]
        died = [isinstance(future.exception(), WorkerDiedError) for future in futures]
    assert died == [False, True, False, True, True, False]
    assert os.getpid() not in {futures[0].result(), futures[5].result()}


def test_closing_ends_a_worker_in_the_middle_of_a_job():
    with closing(Pool(Puppet, 1)) as pool:
        pid = pool.submit("work").result()
        pool.submit("hang")
    assert not psutil.pid_exists(pid)


def test_workers_start_where_a_fork_server_cannot(monkeypatch):
    def refuse(*_):
        raise OSError("AF_UNIX path too long")

    monkeypatch.setattr("multiprocessing.forkserver.connect_to_new_process", refuse)
    with closing(Pool(Puppet, 1)) as pool:
        assert pool._worker()[0].is_alive()


def test_an_analyst_holds_blas_to_one_thread(tmp_path):
    with threadpool_limits(2), closing(Analyst(Plant(tmp_path).config)):
        assert {library["num_threads"] for library in threadpool_info()} == {1}


def test_a_dead_worker_fails_its_array_alone_and_a_pool_gives_the_same_results(
    tmp_path, monkeypatch
):
    plant = Plant(tmp_path, "abc")
    plant.run()
    alone = {name: plant.history(name) for name in "abc"}
    (tmp_path / "results.db").unlink()

    monkeypatch.setattr("pvmon.service.run.make_analyst", DiesOnB)
    (tmp_path / "deadly").write_text("always")
    assert (
        "b: its worker process was killed by signal 9" in plant.run("--workers", 2, exits=1).stderr
    )
    assert [row["state"] == "failed" for row in plant.rows("status", exits=1)] == [
        False,
        True,
        False,
    ]
    (tmp_path / "deadly").unlink()
    plant.run("--workers", 2)
    for name, history in alone.items():
        assert_same(plant.history(name), history)


@pytest.mark.parametrize("arguments", [["--array", "a"], ["--workers", "1"]])
def test_no_pool_is_started_for_one_array_or_one_worker(tmp_path, monkeypatch, arguments):
    monkeypatch.setattr("pvmon.service.run.Pool", lambda *_: pytest.fail("a pool was started"))
    plant = Plant(tmp_path, "ab")
    plant.pvmon("run", "--until", "2020-01-20", *arguments)
    assert plant.read("windows", ["a"])
