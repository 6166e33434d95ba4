"""Project tasks; `nox -l` lists them. Those with no venv backend use the environment of nox itself."""

import shutil
import sys
from pathlib import Path

import nox

nox.options.sessions = ["lint", "test"]
nox.options.default_venv_backend = "venv"

PYTHONS = ["3.11", "3.12", "3.13"]


@nox.session(venv_backend="none")
def test(session: nox.Session) -> None:
    """Run the tests on two cores. Arguments after -- go to pytest."""
    session.env["OPENBLAS_NUM_THREADS"] = "1"  # Both cores are busy, so further threads would only wait.
    session.run(sys.executable, "-m", "pytest", "-n", "2", "--dist", "loadgroup", *session.posargs)


@nox.session(venv_backend="none")
def lint(session: nox.Session) -> None:
    """Check style, formatting, types and the direction of imports."""
    session.run(sys.executable, "-m", "ruff", "check", ".")
    session.run(sys.executable, "-m", "ruff", "format", "--check", ".")
    session.run(sys.executable, "-m", "mypy")
    session.run(Path(sys.executable).with_name("lint-imports"))


@nox.session(venv_backend="none")
def bench(session: nox.Session) -> None:
    """Measure speed and memory. Run nothing else meanwhile."""
    session.run(sys.executable, "-m", "tests.benchmarks", *session.posargs)


@nox.session(venv_backend="none")
def regenerate(session: nox.Session) -> None:
    """Run every study, and rebuild data/published and the figures in the docs."""
    session.run(sys.executable, "-m", "docs.regeneration", *session.posargs)


@nox.session(venv_backend="none")
def docs(session: nox.Session) -> None:
    """Build the manual as a site in build/site. A broken link fails it. Needs the extra `docs`."""
    shutil.rmtree("build/site", ignore_errors=True)  # Sphinx would not check unchanged pages again.
    options = ["--fail-on-warning", "--quiet", "--conf-dir", "docs/site"]
    session.run(sys.executable, "-m", "sphinx", *options, ".", "build/site", *session.posargs)
    session.log("Open build/site/index.html")


@nox.session(venv_backend="none")
def latex(session: nox.Session) -> None:
    """Compile the reports' tables, figures and captions in an IEEEtran column. Needs pdflatex."""
    session.run(sys.executable, "-m", "pytest", "tests/external/check_latex.py", *session.posargs)


@nox.session(venv_backend="none")
def slurm(session: nox.Session) -> None:
    """Run the cluster recipes on a one-node SLURM on loopback. Needs SLURM and the extra `slurm`."""
    session.run(sys.executable, "-m", "pytest", "tests/external/check_slurm.py", *session.posargs)


@nox.session
def install(session: nox.Session) -> None:
    """Install from a wheel and from a git URL, and run studies from outside the checkout."""
    session.install("build")
    session.run("python", "tests/external/check_install.py")


@nox.session(python=PYTHONS[0])
def lowest(session: nox.Session) -> None:
    """Run the tests with every dependency at its lower bound."""
    dependencies = nox.project.load_toml("pyproject.toml")["project"]["dependencies"]
    session.install("-e", ".[dev]", *(each.replace(">=", "==") for each in dependencies))
    session.run("pytest", *session.posargs)


@nox.session(python=PYTHONS)
def pythons(session: nox.Session) -> None:
    """Run the tests on each supported Python that is on the PATH."""
    session.install("-e", ".[dev]")
    session.run("pytest", *session.posargs)


@nox.session(venv_backend="none")
def mutation(session: nox.Session) -> None:
    """Count the small bugs that the nearest tests catch. Needs the extra `mutation`; see `-- --help`."""
    session.run(sys.executable, "-m", "tests.mutation", *session.posargs)


@nox.session(venv_backend="none")
def fuzz_settings(session: nox.Session) -> None:
    """Feed random text to --set, under a cap on memory and time. `-- CASES SEED` picks the texts."""
    session.run(sys.executable, "-m", "tests.cli.fuzzing", *session.posargs)


@nox.session(venv_backend="none")
def fuzz_files(session: nox.Session) -> None:
    """Feed damaged CSV and MATLAB files to load_channels, under a cap on memory and time."""
    session.run(sys.executable, "-m", "tests.dfrc.files.fuzzing", *session.posargs)


@nox.session(venv_backend="none")
def octave(session: nox.Session) -> None:
    """Read exported .mat files in Octave, and load channels that it saves. Needs Debian's `octave`."""
    session.run(sys.executable, "-m", "pytest", "tests/export/check_octave.py", *session.posargs)
