"""What the simulators' scripts share. Each reads a job from a JSON file, and writes its trials to another.

A job has `constant` and `series` (the influents, by ASM1's names), `published` (tank 5 at steady state) and `times`
(when to give the effluent, d). Only the standard library is used, since each script has an environment of its own.
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

EFFLUENT = ("SNH", "SNO", "TSS")


def timed(work, batches=3):
    """CPU seconds for one call, and its result. The first call compiles, so it is not timed.

    CPU time sums over threads, and moves less than wall time on a busy machine. A batch lasts long enough for
    Windows' coarse clock; the fastest batch counts.
    """
    result, best = work(), float("inf")
    for _ in range(batches):
        calls, started = 0, time.process_time()
        while (spent := time.process_time() - started) < 0.3 or not calls:
            work()
            calls += 1
        best = min(best, spent / calls)
        if spent > 3:
            break
    return best, result


def trial(task, setting, seconds, values):
    """`task` is "steady", with tank 5's values, or "dynamic", with the series of EFFLUENT."""
    return {"task": task, "setting": setting, "seconds": seconds, "values": values}


def serve(package, trials):
    job = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    done = [{"simulator": f"{package} {version(package)}", **one} for one in trials(job)]
    Path(sys.argv[2]).write_text(json.dumps(done), encoding="utf-8")
