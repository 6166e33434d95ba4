"""`discrete` beside a git revision's, on the same cases. The two take turns, each in processes of its own."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
RELEASED = "7ebec49"
TURNS = 2

PROGRAM = """
import json, runpy, sys, warnings
import numpy as np
from mcstudy import dfrc

warnings.simplefilter("ignore")
tools = runpy.run_path(sys.argv[1])

def drawn(count, **fields):
    scenario, rng = dfrc.Scenario(users=4, **fields), np.random.default_rng(tools["SEED"])
    return [(scenario, tools["channels"](scenario, rng)) for _ in range(count)]

groups = {
    "the paper's sizes": list(tools["paper_cases"](96)),
    "rate floors": list(tools["floor_cases"](12)),
    "64 antennas, detection, relative_tau 0.56": drawn(8, antennas=64, tau=0.56 * 64 * 1.5625),
    "64 antennas, tracking, relative_tau 0.65": drawn(8, antennas=64, mode="tracking", tau=0.65 * 6400),
    "64 antennas, 6 or more chains": drawn(8, antennas=64, tau=1.5625 * 58 + 1),
    "32 antennas, spectral norm": drawn(2, antennas=32, norm="spectral", tau=0.8),
}
print(json.dumps({name: tools["solve_all"](cases, "discrete").tolist() for name, cases in groups.items()}))
"""


def measured(tree):
    """For each group of cases, their EE and their CPU seconds."""
    words = [sys.executable, "-c", PROGRAM, str(Path(__file__).with_name("cases.py"))]
    return json.loads(subprocess.check_output(words, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}))


def main(revision=RELEASED):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", revision, "mcstudy"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        turns = [(measured(folder), measured(ROOT)) for _ in range(TURNS)]
    for name in turns[0][0]:
        (old_ee, old), (ee, seconds) = np.min([[side[name] for side in turn] for turn in turns], axis=0)
        print(
            f"  {name:42} {1e3 * seconds.mean():5.1f} ms, {old.sum() / seconds.sum():.2f} times as fast as"
            f" {revision}; EE {ee.sum() / old_ee.sum():.4f} times its,"
            f" worst {np.min(ee[old_ee > 0] / old_ee[old_ee > 0]):.3f};"
            f" {np.count_nonzero(ee)} feasible against {np.count_nonzero(old_ee)}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
