"""Feed random text to `--set`, under a cap on memory and time: `python -m tests.cli.fuzzing [CASES [SEED]]`.

Each text must give a study or an `InputError`. The caps need Linux.
"""

import random
import resource
import signal
import sys
import warnings

import psutil

from mcstudy import InputError, Study
from mcstudy.cli.settings import changed_study

SPARE_BYTES = 2**30
CPU_SECONDS = 10
NAMES = ["x", "x", "bits", "rule", "gain", "new", "self", "draw", "draws", "power", "", "é", "a/b", "\udc80"]
NUMBERS = [
    "0",
    "1",
    "-1",
    "10",
    "30",
    "0.1",
    "-0.0",
    "1e-320",
    "1e308",
    "1e999",
    "inf",
    "-inf",
    "nan",
    "2j",
    "1_0",
]
NUMBERS += ["9" * 20, "9" * 400, "9" * 5000, "0x" + "f" * 5000, "1e-3", "01", "9" * 400 + "+1j"]
PIECES = [
    *":::,,,()[]{}'\" =;-+.*\\#\n\0",
    "true",
    "None",
    "...",
    "even",
    "rule",
    "b'a'",
    "τ",
    "\udc80",
    "lambda",
]
PIECES += ["(4,4)", "{1:2}", "{[]}", "set()", "'\\N{x}'", "not "]
FLOODS = ["(", "[", "-", "1,", "1:", "0:999,", "1+", "not ", "{1:"]


def rule():
    pass


def function(rng, **given):
    return {}


def text_from(chance):
    """Mostly near misses of ranges and lists, with some floods of one piece."""
    if chance.random() < 0.003:
        flood, count = chance.choice(FLOODS), chance.choice([150, 3000, 20_000])
        return flood * count + "1" + {"(": ")", "[": "]", "{1:": "}"}.get(flood, "") * count
    parts = [chance.choice(NUMBERS[: chance.choice([6, 99])]) for _ in range(chance.randint(1, 4))]
    pieces = [piece for part in parts for piece in (part, chance.choice("::,"))][:-1]
    for _ in range(chance.choice([0, 0, 1, 2, 6])):
        place = chance.randint(0, len(pieces))
        pieces[place : place + chance.randint(0, 1)] = [chance.choice(PIECES)]
    return chance.choice(["{}", "{}", "[{}]", "({})"]).format("".join(pieces))


def out_of_time(*_):
    raise TimeoutError


def main(cases=100_000, seed=0):
    warnings.simplefilter("ignore")
    study = Study(
        function,
        grid={"x": [1, 2], "bits": {"even": (4, 4)}, "rule": ["a", rule]},
        fixed={"gain": 1},
        derived={"power": lambda gain: 2 * gain},
        draws=1,
    )
    memory = psutil.Process().memory_info().vms + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    signal.signal(signal.SIGPROF, out_of_time)
    chance, refused, faults = random.Random(seed), 0, 0
    for _ in range(cases):
        text = f"{chance.choice(NAMES)}={text_from(chance)}"
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
        try:
            changed_study(study, [text], None)
        except InputError:
            refused += 1
        except Exception as error:
            faults += 1
            print(f"{text!a:.200}: {type(error).__name__}: {error!s:.100}")
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{cases - refused - faults} read, {refused} refused, {faults} faults")
    return faults


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
