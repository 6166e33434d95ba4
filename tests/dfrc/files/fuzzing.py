"""Feed damaged CSV and MATLAB files to `load_channels`, under a cap on memory and on time.

    nox -s fuzz_files -- --cases 20000 --seed 1

Each must give finite values or an `InputError`. `load_channels` wraps any exception in one, so for the
parsers that are ours a wrapped exception counts as a failure too. Failing files are kept, and named.
"""

import argparse
import faulthandler
import random
import resource
import shutil
import struct
import sys
import tempfile
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
from scipy.io import savemat
from scipy.sparse import csc_matrix

from mcstudy import InputError
from mcstudy.dfrc import load_channels
from tests.dfrc.files.matlab_files import Object, cell, save_5, save_73, structs

SPARE_BYTES, MAX_BYTES, SECONDS = 2**28, 2**25, 60
H = np.random.default_rng(0).standard_normal((3, 2, 3, 2)) @ [1, 1j]
MATRIX, DRAWS = {"dims": ("user", "antenna")}, {"dims": ("user", "antenna", "draw")}
TABLES = [
    ("1.5+2i,0-1i,3+0i\n-0.25-1e-03i,4+1i,0+20i\n", MATRIX),
    ("Title\n# note\nid;h2;h1\n1;1,5+2i;-i\n2;0,5;4+i\nEnd\n", MATRIX),
    ("draw,user,antenna,real,imag\n0,a,ant2,1,2\n0,a,ant10,3,4\n1,a,ant2,5,6\n1,a,ant10,7,8\n", {}),
    ("run,ue,h\n1,1,1+2j\n1,2,(3+4j)\n", {"dims": ("draw", "user")}),
    ('rssi,csi\n-70,"[3,4,-5,6]"\n-71,"[1,2,-7,8]"\n', MATRIX | {"variable": "csi"}),
    ('user;csi\n0;"[ 1.+2.j\n -3.+4.j]"\n1;[1, -0]\n', MATRIX),
    ("# ue ant re im los\nUE1 1.0 1 2 0\nUE1 2.0 3 -0 0\nUE2 1.0 5 6 1\nUE2 2.0 7 8 1\n", MATRIX),
    ("(0.5,1) (2,-1)\n(0.25,3) (-1,1)\n", MATRIX),
    ("sep=|\nt|re1|im1|re2|im2\n0.1|1|2|3|4\n0.2|5|6|7|8\n", MATRIX | {"variable": "channels"}),
    (",0,1\nue2,1i,2i\nue1,3i,4i\n", MATRIX | {"select": {"antenna": [1]}, "normalize": "user"}),
]
WORDS = [
    *",;\t| \n\r\"'()[]#%+-.ij0179e\0\ufeff\u2212\u0663\u00b2",
    *(
        "nan",
        "inf",
        "1e999",
        "#N/A",
        "draw",
        "user",
        "re",
        "im",
        "sep=",
        "h11",
        "total",
        "9" * 400,
        "\n\n",
        ",,,",
    ),
]
WORKSPACES = [
    ({"H": H[0], "note": "text", "when": Object("datetime")}, MATRIX),
    ({"x": cell(*({"H": each, "snr": 3.0} for each in H))}, DRAWS | {"variable": "x.H"}),
    ({"x": structs(*({"H": each, "by": "me"} for each in H))}, DRAWS),
    ({"x": {"H": csc_matrix(H[0]), "o": Object("string"), "e": np.zeros((0, 0))}}, MATRIX),
    ({"x": cell(cell(*H[0]), "text")}, {"dims": ("antenna", "user"), "variable": "x{1}"}),
]
INTEGERS = [0, 1, 2, 4, 5, 8, 14, 15, 17, 255, 2**16, 2**31 - 1, 2**31, 2**32 - 1]


def damaged_text(rng, text):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 12])
        middle = rng.choice([rng.choice(WORDS), rng.choice(WORDS), "", text[start:end] * rng.choice([2, 50])])
        text = text[:start] + middle + text[end:]
    return text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "utf-16-be", "cp1252"]), "replace")


def damaged_bytes(rng, data, first):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        place, how = rng.randrange(min(first, len(data) - 1), len(data)), rng.random()
        if how < 0.5:
            data[place - place % 4 : place - place % 4 + 4] = struct.pack("<I", rng.choice(INTEGERS))
        elif how < 0.95:
            data[place] ^= 1 << rng.randrange(8)
        else:
            del data[place + 1 : place + rng.choice([2, 9, len(data)])]
    return bytes(data)


def compressed(data):
    """The rest of a version 5 file as one compressed variable, so that damage lies under a valid checksum."""
    packed = zlib.compress(data[128:])
    return data[:128] + struct.pack("<II", 15, len(packed)) + packed


def written(path, save, variables):
    save(path, variables)
    return path.read_bytes()


def makers(folder):
    """For each kind of file, a function from a generator to a damaged file and the options to load it."""
    path = folder / "seed.mat"
    old = {"H": H[0], "note": "text", "S": csc_matrix(H[1])}
    version4 = written(path, lambda path, variables: savemat(path, variables, format="4"), old)
    version5, version73 = (
        [(written(path, save, each), how) for each, how in WORKSPACES] for save in (save_5, save_73)
    )

    def one_of(seeds, damage):
        return lambda rng: (damage(rng, (seed := rng.choice(seeds))[0]), seed[1])

    return {
        "table.csv": one_of(TABLES, damaged_text),
        "v4.mat": one_of(
            [(version4, MATRIX | {"variable": name}) for name in "HS"], lambda *a: damaged_bytes(*a, 0)
        ),
        "v5.mat": one_of(version5, lambda rng, data: damaged_bytes(rng, data, 120)),
        "v7_inner.mat": one_of(version5[1:], lambda rng, data: compressed(damaged_bytes(rng, data, 128))),
        "v7_outer.mat": one_of(version5[1:], lambda rng, data: damaged_bytes(rng, compressed(data), 128)),
        "v73.mat": one_of(version73, lambda rng, data: damaged_bytes(rng, data, 512)),
    }


def outcome(path, options):
    try:
        channels = load_channels(path, max_bytes=MAX_BYTES, **options)
    except InputError as error:
        return f"failed: {error}" if error.__cause__ and path.name != "v73.mat" else "refused"
    return "loaded" if channels.size and np.isfinite(channels).all() else "failed: no finite values"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=20000, help="for each kind of file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kinds", nargs="+", help="some of the names that a run prints")
    options = parser.parse_args()
    folder, failures = Path(tempfile.mkdtemp(prefix="fuzzing-")), 0
    kinds = makers(folder)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + SPARE_BYTES,) * 2)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    faulthandler.enable()
    print(f"After a crash or a hang, the file is in {folder}.", flush=True)
    for name in options.kinds or kinds:
        counts, path = Counter(), folder / name
        for case in range(options.cases):
            content, how = kinds[name](random.Random(f"{options.seed} {name} {case}"))
            path.write_bytes(content)
            faulthandler.dump_traceback_later(SECONDS, exit=True)
            result = outcome(path, how)
            counts[result.partition(":")[0]] += 1
            if result.startswith("failed"):
                print(path.rename(folder / f"{case}-{name}"), how, result)
        failures += counts["failed"]
        print(name, dict(counts), flush=True)
    faulthandler.cancel_dump_traceback_later()
    if failures:
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
