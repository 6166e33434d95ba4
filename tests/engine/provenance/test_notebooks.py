"""In a real Jupyter kernel, unchanged code continues its result and changed code does not."""

import textwrap

import pytest
from jupyter_client.manager import start_new_kernel

SETUP = """
import json, pathlib, warnings
warnings.simplefilter("ignore")

def changes(study):
    '''As a rerun would name them. The first call stores the study.'''
    from mcstudy.engine.provenance import fingerprint, staleness
    from mcstudy.study import definition_of

    now, file = fingerprint.fingerprint(definition_of(study).caller)[0], pathlib.Path("stored.json")
    if not file.exists():
        file.write_text(json.dumps(now))
    entry = staleness.unaccepted([json.loads(file.read_text())], now, [])
    print(entry and staleness.in_words(entry))
"""
IMPORTS = "import numpy as np\nimport mcstudy\nimport beams\nfrom beams import Array, steer\n"
DEFINITION = """
MEMO = {}
def simulate(rng, *, x):
    if x not in MEMO:
        MEMO[x] = np.sqrt(x)
    return {"y": MEMO[x] + sum(np.cos(n) for n in (1, 2)) + steer(x) + beams.steer(x) + Array().gain()}
study = mcstudy.Study(simulate, grid={"x": [1, 2]}, draws=1)
"""
BEAMS = """
import numpy as np

SPACING = 0.5

def steer(x):
    return np.sin(SPACING * x) + 1

class Array:
    def gain(self):
        return np.sqrt(4)
"""


@pytest.fixture
def kernel(tmp_path):
    manager, client = start_new_kernel(cwd=str(tmp_path), startup_timeout=180)

    def execute(*cells):
        printed = []
        for cell in cells:
            printed.clear()
            reply = client.execute_interactive(
                textwrap.dedent(cell),
                timeout=300,
                output_hook=lambda message: printed.append(message["content"].get("text", "")),
            )
            assert reply["content"]["status"] == "ok", reply["content"]
        return "".join(printed).strip()

    def restart():
        manager.restart_kernel(now=True)
        client.wait_for_ready(timeout=180)

    execute.restart = restart
    yield execute
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_imports_magics_autoreload_and_a_restart_are_no_change(kernel, write):
    write("beams.py", BEAMS.replace("+ 1", "+ 2").replace("(4)", "(9)"))
    kernel("%load_ext autoreload\n%autoreload 2", SETUP, IMPORTS, DEFINITION)
    write("beams.py", "# Longer.\n\n" + BEAMS)  # autoreload patches the functions and keeps them.
    assert kernel("changes(study)") == "None"
    write("beams.py", BEAMS + "\nUNUSED = object()\n")  # And now it runs the module again.
    assert kernel("changes(study)") == "None"
    for cell in (IMPORTS + DEFINITION, "%%time\n" + DEFINITION, "%%time\n" + IMPORTS + DEFINITION):
        assert kernel(cell, "simulate(None, x=1)", "changes(study)") == "None"
    assert (
        kernel("%%time\n" + DEFINITION.replace("cos", "sin"), "changes(study)")
        == "the function 'simulate' changed"
    )
    assert kernel(DEFINITION, "MEMO[1] = 7", "changes(study)") == "the constant 'MEMO' changed"
    kernel.restart()
    assert kernel(SETUP, "%%time\n" + IMPORTS + DEFINITION, "changes(study)") == "None"
    kernel("%load_ext autoreload\n%autoreload 2", "pass")
    write("beams.py", BEAMS.replace("+ 1", "+ 3"))
    assert kernel("changes(study)") == "the helper 'steer' changed"
