"""`nox -s bench -- [SECTION ...]`: speed, quality and memory, as ratios within one run."""

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

SECTIONS = (
    "solvers",
    "problems",
    "release",
    "quality",
    "invariants",
    "feasibility",
    "bounds",
    "growth",
    "sensing",
    "kernel",
    "engine",
    "files",
)


def processor():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()!r}")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n== {name}", flush=True)
        # A process for each section, so that none counts the memory of those before it.
        program = f"from {__package__}.{name} import main; main()"
        subprocess.run([sys.executable, "-W", "ignore::UserWarning", "-u", "-c", program], check=True)


if __name__ == "__main__":
    main()
