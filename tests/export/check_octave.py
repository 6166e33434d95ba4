"""Real Octave reads what we export, and we read the channels that it saves: `nox -s octave`."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from mcstudy import dfrc

ROOT = Path(__file__).parents[2]


@pytest.fixture
def octave(tmp_path):
    assert shutil.which("octave-cli"), "Install Octave: apt-get install octave"

    def run(script):
        (tmp_path / "script.m").write_text(script, "utf-8")
        command = ["octave-cli", "--no-init-file", "--no-history", "--quiet", "script.m"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=120)
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr
        return done.stdout

    return run


def test_octave_reads_every_type_name_and_gap(awkward, command, octave):
    command("export", awkward, "-o", "r.mat")
    octave(r"""
        r = load('r.mat');
        assert(all(cellfun(@isvarname, fieldnames(r))));
        assert(r.info.dims.gain, {'draw', 'word', 'level', 'user'});
        assert(size(r.gain), [3 2 4 2]);
        assert(r.level, [-1; 0; 1; 2]);
        assert(r.word, {'=1+1'; ['τ, "信道" é' char(10) '😀']});
        assert(squeeze(r.rate(3, 2, :)), r.level / 3 + 20 + 100);
        assert(squeeze(r.gain(3, 2, 4, :)), [2 + 1i; -2i]);
        assert({r.info.units.sigma2, r.info.name.sigma2, r.info.units.level}, {'µW', 'σ²', 'dB'});
        assert(r.status(2, 1, 1), r.info.status_codes.failed);
        assert(r.failure{2, 1}, 'ValueError: no solution');
        assert([r.x_end(:, 1, 1), r.info_2(:, 1, 1)], [0 0; NaN NaN; 2 1]);
        assert(r.sigma2(:, 2, 1), [NaN; -Inf; 1e-300]);
        assert(r.huge{3, 1, 1}, bitshift(int64(1), 60) + 2);
        assert(cellfun(@ischar, r.note(:, 1, 1)), [true; false; true]);
        assert(r.note{2, 2, 1}, '@é');
    """)


def test_the_example_in_the_docs_gives_xarrays_means(command, octave):
    result = ROOT / "data" / "published" / "bits.nc"
    command("export", result, "-o", "bits.mat")
    [example] = re.findall(r"(?s)```matlab\n(.*?)```", (ROOT / "docs" / "export.md").read_text("utf-8"))
    printed = octave(f"{example}\nprintf('means'); printf(' %.17g', means);").partition("means")[2]
    ds = xr.load_dataset(result)
    means = ds.ee.where(ds.feasible).mean("draw").values.ravel("F")
    np.testing.assert_allclose(np.array(printed.split(), float), means, rtol=1e-12)


@pytest.mark.parametrize("version", ["-v6", "-v7"])
def test_channels_that_octave_saves(octave, tmp_path, version):
    octave(f"""
        H = reshape(1:24, 3, 2, 4) + 0.5i;
        for d = 1:4
            runs(d).note = 'Kanäle 信道'; runs(d).H = H(:, :, d); runs(d).unset = [];
            for k = 1:2, site{{d}}.user{{k}}.name = 'é'; site{{d}}.user{{k}}.channel = H(:, k, d); end
            thin{{d}} = sparse(H(:, :, d));
        end
        mixed = struct('words', {{{{'a', 'bc'; '', 'ü'}}}}, 'mask', sparse(true));
        mixed.rows = ['abc'; 'def']; mixed.H = single(H);
        save('{version}', 'h.mat');
    """)
    right = (np.arange(1, 25) + 0.5j).reshape(4, 2, 3)
    for name in ("H", "runs.H", "site.user.channel", "thin", "mixed.H"):
        loaded = dfrc.load_channels(tmp_path / "h.mat", variable=name, dims=("antenna", "user", "draw"))
        np.testing.assert_array_equal(loaded, right)
