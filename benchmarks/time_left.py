"""How true "Time left" is: python benchmarks/time_left.py [EXAMPLE ...]

The clock counts calls of the model, so the result does not depend on the machine.
"""

from common import example, print_table, run  # isort: skip

import re
import sys
from types import SimpleNamespace

import numpy as np

from cobaya_ltb.sampler import monitor

CALLS_A_SECOND = 100


def ratios(name: str, seed: int) -> list[float]:
    """The time that was really left over the time that was stated, at each check."""
    said, calls = [], [0]

    def listen(self: monitor.Monitor, text: str) -> None:
        if found := re.search(r"rows.*about (\d+):(\d+):(\d+)", text):
            said.append((calls[0], np.dot([3600, 60, 1], list(map(int, found.groups())))))

    def count(self: monitor.Monitor) -> None:
        calls[0] += 1

    monitor.Monitor.say, monitor.Monitor._beat = listen, count
    monitor.time = SimpleNamespace(monotonic=lambda: calls[0] / CALLS_A_SECOND)
    run(example(name, seed=seed))
    return [(calls[0] - then) / CALLS_A_SECOND / stated for then, stated in said]


if __name__ == "__main__":
    rows = []
    for name in sys.argv[1:] or ["ltb_real", "ltb_void"]:
        found = np.concatenate([ratios(name, seed) for seed in range(1, 7)])
        rows.append([name, *(f"{x:.2f}" for x in np.quantile(found, [0.05, 0.5, 0.95, 1]))])
    print_table(["true over stated", "5%", "median", "95%", "largest"], rows)
