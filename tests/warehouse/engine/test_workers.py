import os
import time
from functools import partial

import pytest

from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.errors import TailhouseError


def test_a_killed_process_is_an_error_and_the_next_tasks_get_a_new_pool():
    with Workers(processes=2) as workers:
        with pytest.raises(TailhouseError, match="killed"):
            list(workers.fan_out([partial(os._exit, 1)], 60))
        assert list(workers.fan_out([partial(pow, 2, i) for i in range(4)], 60)) == [1, 2, 4, 8]


def test_an_interruption_stops_processes_that_are_still_working():
    with pytest.raises(KeyboardInterrupt), Workers(processes=2) as workers:
        results = workers.fan_out([os.getpid, partial(time.sleep, 120), partial(time.sleep, 120)], 60)
        worker = next(results)
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)
