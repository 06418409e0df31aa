"""`gpulp solve` on a small LP as a whole process, beside one that only imports scipy.optimize.

The LP is Netlib's afiro if GPULP_DATA is set, and otherwise an example.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from common import machine, print_facts, timed

TURNS = 15


def main() -> None:
    data = os.environ.get("GPULP_DATA")
    example = Path(__file__).parents[1] / "examples" / "bakery.mps"
    path = Path(data, "netlib", "afiro.mps.gz") if data else example
    commands = ["-m", "gpulp", "solve", path], ["-c", "import scipy.optimize"]
    seconds = [
        [timed(subprocess.check_output, [sys.executable, *command])[1] for command in commands]
        for _ in range(1 + TURNS)
    ][1:]
    ours, theirs = map(statistics.median, zip(*seconds, strict=True))
    print_facts(machine())
    print(f"{path.name}: {ours:.3f} s, {ours / theirs:.2f} times the import's {theirs:.3f} s")


if __name__ == "__main__":
    main()
