"""Feed damaged files to one parser, under a cap on memory. Prints each input that fails or is slow.

python benchmarks/fuzz.py text|markup|json|geometry|dates|durations [CPU MINUTES] [FIRST NUMBER]
"""

import resource
import signal
import sys
import time
import traceback
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.fuzzing import read_damaged

MEMORY_BYTES = 2_000_000_000
CPU_SECONDS_AN_INPUT = 3


class TooSlow(BaseException):
    """It is no Exception, so that no reader catches it."""


def too_slow(*_):
    raise TooSlow


def main(target, minutes="15", first="0"):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGVTALRM, too_slow)
    warnings.simplefilter("error", RuntimeWarning)
    start = time.process_time()
    number = int(first)
    seen = set()
    failures = 0
    while time.process_time() - start < 60 * float(minutes):
        signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS_AN_INPUT)
        try:
            read_damaged(target, number)
        except (Exception, TooSlow) as error:
            failures += 1
            last = traceback.extract_tb(error.__traceback__)[-1 - isinstance(error, TooSlow)]
            cause = str(error)[:70] if isinstance(error, AssertionError) else type(error).__name__
            fault = (cause, Path(last.filename).name, last.lineno)
            if fault not in seen:
                seen.add(fault)
                print(target, number, *fault, str(error)[:150], flush=True)
        number += 1
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"{target}: {number - int(first):,} inputs and {failures:,} failures in "
        f"{time.process_time() - start:.0f} s on the CPU. The peak was {peak:.0f} MB."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
