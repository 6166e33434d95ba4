"""Put small bugs into the code with mutmut, and count those that the nearest tests catch.

    nox -s mutation                                   # all areas, every mutant
    nox -s mutation -- statistics --sample 100        # a seeded sample of one area
    nox -s mutation -- model --only rates             # the mutants whose names hold "rates"
    nox -s mutation -- model --sample 100 --survivors # after adding tests: only those not caught so far

Each mutant runs in a fork of a warm process, against the tests that call its function, fastest first, up to
the first failure. Strings and the arguments of `raise` are left alone: most are the wording of messages.
mutmut also leaves out constants at the top of a module, and functions with a decorator.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
CAUGHT = ("killed", "timeout", "segfault")
PRELOADED = "pytest hypothesis dask.array distributed netCDF4 scipy.stats numba mcstudy.dfrc mcstudy.cli"


class Area(NamedTuple):
    sources: list[str]
    tests: list[str]


STALENESS = ("caches", "contents", "dependencies", "digests", "fingerprint", "first_edition", "libraries")
STALENESS += ("staleness", "walk")
STALENESS_TESTS = ("caches", "fingerprint", "first_edition", "platforms", "reach", "staleness", "values")
AREAS = {
    "model": Area(
        ["mcstudy/dfrc/model/*.py", "mcstudy/dfrc/outputs.py"],
        ["tests/dfrc/model", *(f"tests/dfrc/test_{name}.py" for name in ("designs", "simulate", "methods"))],
    ),
    "statistics": Area(
        ["mcstudy/intervals.py", "mcstudy/analysis/cells.py", "mcstudy/analysis/reductions/*.py"],
        ["tests/test_intervals.py", "tests/analysis/reductions"],
    ),
    "staleness": Area(
        [f"mcstudy/engine/provenance/{name}.py" for name in STALENESS],
        [f"tests/engine/provenance/test_{name}.py" for name in STALENESS_TESTS],
    ),
}


def prepare(name, tests):
    """A folder from which mutmut sees the project, with settings for one area. It keeps mutmut's cache."""
    folder = ROOT / ".nox" / f"mutation-{name}"
    folder.mkdir(parents=True, exist_ok=True)
    for pattern in (*AREAS[name].sources, *tests):
        if not any(ROOT.glob(pattern.partition("::")[0])):
            sys.exit(f"The area {name!r} names {pattern}, which does not exist.")
    for entry in ("mcstudy", "tests", "studies", "docs"):
        shutil.rmtree(folder / entry, ignore_errors=True)
        shutil.copytree(ROOT / entry, folder / entry, ignore=shutil.ignore_patterns("__pycache__"))
    for copy in (folder / "mutants").rglob("*.py"):
        if not (folder / copy.relative_to(folder / "mutants")).exists():
            copy.unlink()
    settings = {
        "source_paths": ["mcstudy"],
        "only_mutate": AREAS[name].sources,
        "also_copy": ["studies", "docs"],
        "pytest_add_cli_args_test_selection": tests,
        "pytest_add_cli_args": ["-p", "no:cacheprovider", "-p", "no:xdist", "--tb=line"],
        "disable_mutation_types": ["string.wrap", "string.lower", "string.upper"],
        "do_not_mutate_patterns": [r"^\s*raise \w+\(", r"^\s*warnings\.warn\("],
        # A fork of the process that ran the tests would wait for dask's threads, and count as caught.
        "process_isolation": "forkserver",
        "forkserver_warmup": "import",
        "preload_modules": PRELOADED.split(),
        "use_git_change_detection": False,
        "timeout_multiplier": 8,
    }
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    (folder / "pyproject.toml").write_text("\n".join([project, "[tool.mutmut]", *lines, ""]), "utf-8")
    return folder


def verdicts():
    """What is known of each mutant in the working folder, by name."""
    from mutmut.__main__ import collect_source_file_mutation_data
    from mutmut.stats import status_by_exit_code

    mutants, _ = collect_source_file_mutation_data(mutant_names=())
    return {name: status_by_exit_code[code] for _, name, code in mutants}


def generate(workers):
    from mutmut.__main__ import CatchOutput, create_mutants
    from mutmut.configuration import reset_config
    from mutmut.utils.file_utils import copy_src_dir

    reset_config()
    with CatchOutput():
        copy_src_dir()
        create_mutants(workers)


def sample(names, size, seed):
    """Ranked by a hash of each name, so that an edit to one function leaves the rest of the sample alone."""
    return sorted(sorted(names, key=lambda name: sha256(f"{seed} {name}".encode()).digest())[:size])


def try_mutants(names, workers):
    environment = os.environ | {"PYTHONPATH": str(Path("mutants").resolve()), "OMP_NUM_THREADS": "1"}
    command = [Path(sys.executable).with_name("mutmut"), "run", "--max-children", str(workers), *names]
    with Path("mutmut.log").open("wb") as log:
        done = subprocess.run(command, env=environment, stdout=log, stderr=subprocess.STDOUT, check=False)
    if done.returncode:
        sys.exit(f"mutmut failed. Do the tests pass? See {Path('mutmut.log').resolve()}.")


def report(name, chosen, total):
    """Print each mutant that was not caught, and return the area's line of the summary."""
    from mutmut.mutation.diff_apply import get_diff_for_mutant

    known = verdicts()
    missed = [each for each in chosen if known[each] not in CAUGHT]
    for each in missed:
        changed = [line for line in get_diff_for_mutant(each).splitlines()[2:] if line.startswith(("+", "-"))]
        print(f"{each}: {known[each]}", *(f"  {line[0]} {line[1:].strip()}" for line in changed), sep="\n")
    caught, timeouts = len(chosen) - len(missed), sum(known[each] == "timeout" for each in chosen)
    return (
        f"{name}: {caught} of {len(chosen)} mutants caught ({caught / len(chosen):.0%}),"
        f" {timeouts} of them by a timeout; {total} exist"
    )


def run_area(name, options):
    os.chdir(prepare(name, options.tests or AREAS[name].tests))
    generate(options.workers)
    known = verdicts()
    chosen = sample([each for each in known if options.only in each], options.sample, options.seed)
    if not chosen:
        sys.exit(f"No mutant of {name!r} has {options.only!r} in its name.")
    if open_ones := [each for each in chosen if not (options.survivors and known[each] in CAUGHT)]:
        print(f"{name}: trying {len(open_ones)} mutants", flush=True)
        try_mutants(open_ones, options.workers)
    return report(name, chosen, len(known))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("area", nargs="?", choices=AREAS, help="by default, all of them")
    parser.add_argument("--sample", type=int, metavar="N", help="try N mutants of each area")
    parser.add_argument("--seed", type=int, default=0, help="chooses the sample")
    parser.add_argument("--only", default="", metavar="TEXT", help="a part of the mutants' names")
    parser.add_argument("--survivors", action="store_true", help="skip mutants that an earlier run caught")
    parser.add_argument("--tests", nargs="+", metavar="PATH", help="instead of the area's nearest tests")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    print(*[run_area(name, options) for name in ([options.area] if options.area else AREAS)], sep="\n")


if __name__ == "__main__":
    main()
