"""Install mcstudy into the running environment as a user would, and run studies from outside the checkout.

`nox -s install` runs this in a fresh environment. The git URL gives the last commit, the wheel the work tree.
"""

import importlib.util
import os
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGE = Path(sysconfig.get_path("purelib")) / "mcstudy"
COMMAND = Path(sysconfig.get_path("scripts")) / "mcstudy"
PIP = (sys.executable, "-m", "pip", "--quiet")

# Root ignores permission bits until it gives up these capabilities.
_OBEY_PERMISSIONS = ("setpriv", "--bounding-set=-dac_override,-dac_read_search", "--inh-caps=-all")
_IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


def main() -> None:
    if sys.prefix == sys.base_prefix or importlib.util.find_spec("mcstudy"):
        sys.exit("This needs a fresh virtual environment. Run it with: nox -s install")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        run([sys.executable, "-m", "build", "--outdir", scratch / "dist", CHECKOUT], scratch)
        [wheel] = (scratch / "dist").glob("*.whl")
        install(str(wheel), scratch)
        use(scratch / "wheel", "starter", "own_method")
        check_shipped_studies(scratch / "shipped")
        install(f"git+{CHECKOUT.as_uri()}", scratch)
        # Before anything has run, so that the kernel has yet to be compiled and stored somewhere.
        with read_only(PACKAGE) as prefix:
            use(scratch / "git", "starter", "own_method", prefix=prefix)
    print("Installing works from a wheel and from a git URL, also read-only.")


def run(command: Sequence[str | Path], folder: Path, cache: Path | None = None) -> None:
    print("$", *command, flush=True)
    environment = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")
    }
    if cache:
        environment["XDG_CACHE_HOME"] = str(cache)
    subprocess.run(command, cwd=folder, env=environment, check=True)


def install(requirement: str, folder: Path) -> None:
    if PACKAGE.exists():
        run([*PIP, "uninstall", "--yes", "mcstudy"], folder)
        shutil.rmtree(PACKAGE, ignore_errors=True)
    run([*PIP, "install", requirement], folder)


def use(parent: Path, *studies: str, prefix: Sequence[str] = ()) -> None:
    """Write and run each study in an empty folder with an awkward name."""
    folder = parent / "mes études d'été"
    folder.mkdir(parents=True)
    for name in studies:
        run([*prefix, COMMAND, "new", name], folder)
        run([*prefix, COMMAND, "run", f"{name}.py", "--draws", "2"], folder, cache=parent / "cache")
        results = folder / "data"
        if not ((results / f"{name}.nc").is_file() and any((results / name).glob("*.png"))):
            sys.exit(f"{name}.py left no result or no figure in {results}.")


def check_shipped_studies(folder: Path) -> None:
    folder.mkdir()
    for study in sorted((CHECKOUT / "studies").glob("*.py")):
        run([COMMAND, "new", study.stem], folder)
        if (folder / study.name).read_bytes() != study.read_bytes():
            sys.exit(f"The wheel's {study.name} differs from the checkout's.")


@contextmanager
def read_only(folder: Path) -> Iterator[Sequence[str]]:
    """Forbid writing under `folder`. Gives the prefix for commands that are really bound by that."""
    prefix = _OBEY_PERMISSIONS if _IS_ROOT else ()
    modes = {path: path.stat().st_mode for path in (folder, *folder.rglob("*"))}
    try:
        for path, mode in modes.items():
            path.chmod(mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
        probe = [*prefix, sys.executable, "-c", "import sys; open(sys.argv[1], 'x')", str(folder / "probe")]
        if b"PermissionError" not in subprocess.run(probe, capture_output=True).stderr:
            sys.exit(f"{folder} could not be made read-only.")
        yield prefix
    finally:
        for path, mode in modes.items():
            path.chmod(mode)


if __name__ == "__main__":
    main()
