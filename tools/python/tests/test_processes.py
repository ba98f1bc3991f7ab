"""Threads, signals and other processes."""

import multiprocessing
import os
import signal
import threading

import numpy as np
import pytest
import silcdb


def work_in_child(db, number):
    db.add_objects("vans", ids=[number], at=[number + 1], replace=True)
    db.build("landmarks")
    return db.matrix([1, 2], [3, 4], threads=2).tolist()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_children_read_and_write_the_database_that_they_are_given(db, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        got = pool.starmap_async(work_in_child, [(db, number) for number in range(8)]).get(120)
        with pytest.raises(silcdb.Error, match="no vertex"):
            pool.apply_async(work_in_child, (db, 10**6)).get(120)
    assert got == [db.matrix([1, 2], [3, 4]).tolist()] * 8
    assert db.objects("vans")["object"].tolist() == list(range(8))


def test_a_forked_child_has_locks_of_its_own(db):
    before = db.snapshot()

    def child():
        with pytest.raises(silcdb.Error, match="another process"):
            before.distance(1, 2)
        db.distance(1, 2)
        for number in range(20):
            db.move_objects("shops", range(60), [number + 1] * 60)

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0
    db.clear_cache()
    assert before.objects("shops")["vertex"].tolist() == list(range(5, 3000, 50))
    assert db.objects("shops")["vertex"].tolist() == [20] * 60


def test_a_child_does_not_keep_the_locks_of_a_parent_that_is_killed(db):
    until_done, done = os.pipe()

    def parent():
        db.distance(1, 2)
        if os.fork() == 0:
            os.close(done)
            os.read(until_done, 1)
            os._exit(0)
        db.build("silc", progress=lambda *_: os.kill(os.getpid(), signal.SIGKILL))

    process = multiprocessing.get_context("fork").Process(target=parent)
    process.start()
    assert os.waitpid(process.pid, 0)[1] == signal.SIGKILL
    try:
        db.drop_set("shops")
    finally:
        os.close(done)


def test_ctrl_c_ends_the_wait_for_another_writer(db):
    def report(*_):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        silcdb.open(db.file, wait=10**6).drop_set("shops")

    with pytest.raises(KeyboardInterrupt):
        db.build("silc", progress=report)
    assert "shops" in db.info()["sets"]


def test_ctrl_c_stops_a_query_that_has_released_the_gil(db):
    # This would take hours, and the timer's thread runs only if the GIL is free.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        db.distances(np.full(10**7, 1), np.full(10**7, 3000), method="dijkstra")
    assert db.distance(1, 1) == 0


def test_a_build_reports_progress_keeps_other_writers_out_and_stops_on_an_exception(db, capsys):
    def report(stage, done, total):
        assert done <= total
        with pytest.raises(silcdb.LockedError, match=f"id {os.getpid()}"):
            silcdb.open(db.file, wait=0).drop_set("shops")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        db.build("silc", progress=report)
    assert "silc" not in db.info()["indexes"]
    assert db.build("silc", progress=True) and "silc: 100%" in capsys.readouterr().err
