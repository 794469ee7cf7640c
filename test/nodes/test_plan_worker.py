from queue import Queue
from threading import Event

from aoi_planner.nodes.planner.plan_worker import PlanWorker
from support.sites import plan_for


def test_the_newest_job_wins_but_a_stream_of_jobs_cannot_starve_it():
    results, started, go_on = Queue(), Queue(), Event()
    plans = [plan_for(altitude_m=10 + number) for number in range(4)]
    worker = PlanWorker(lambda: None, results.put, results.put)

    def job(number):
        def run(cancel):
            started.put(number)
            (go_on if number else cancel).wait(30)
            return plans[number]

        return run

    worker.submit(job(0))
    assert started.get(timeout=30) == 0
    worker.submit(job(1))
    assert started.get(timeout=30) == 1
    worker.submit(job(2))
    worker.submit(job(3))
    go_on.set()
    assert [results.get(timeout=30) for _ in range(2)] == [plans[1], plans[3]]
    worker.close()
