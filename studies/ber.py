"""No radar here: the bit error rate of BPSK with diversity in Rayleigh fading, against its closed form."""

from math import comb

import numpy as np
import xarray as xr

import mcstudy


@mcstudy.declare(outputs={"ber": mcstudy.Output(long_name="Bit error rate", units="1")})
def simulate(rng, *, snr_db, branches, bits):
    """Send `bits` bits, each through its own fading, and combine the branches by maximum ratio."""
    sent = rng.choice([-1, 1], size=bits)
    fading, noise = rng.standard_normal((2, branches, bits, 2)) @ [1, 1j] / np.sqrt(2)
    received = 10 ** (snr_db / 20) * fading * sent + noise
    decided = np.sign((fading.conj() * received).sum(axis=0).real)
    return {"ber": np.mean(decided != sent)}


def closed_form(snr_db, branches):
    """p^L sum_k C(L - 1 + k, k) (1 - p)^k over k < L, with p = (1 - sqrt(snr / (1 + snr))) / 2."""
    snr = 10 ** (snr_db / 10)
    p = (1 - np.sqrt(snr / (1 + snr))) / 2
    return p**branches * sum(comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))


def against_theory(ds, folder):
    """A report of our own: the simulated curves, with a ring at each exact value."""
    exact = xr.apply_ufunc(closed_form, ds.snr_db, ds.branches, vectorize=True)
    figure = ds.mc.plot("ber", x="snr_db", log=True)
    axes = figure.axes[0]
    rings = axes.plot(exact.snr_db, exact, "ko", fillstyle="none", markersize=7)
    rings[0].set_label("Closed form")
    axes.legend()
    figure.save(folder / "closed_form")


study = mcstudy.Study(
    simulate,
    grid={"snr_db": range(-5, 11, 3), "branches": [1, 2, 3]},
    axes={"snr_db": {"long_name": "SNR of one branch", "units": "dB"}, "branches": {"long_name": "Branches"}},
    fixed={"bits": 10_000},
    draws=100,
    seed=1,
    reports=["default", against_theory],
)
