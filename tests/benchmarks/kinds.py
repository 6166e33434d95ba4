"""Kinds of scenario, each a seeded and endless supply of random problems that any scheme can be put to."""

import zlib

import numpy as np

from mcstudy import dfrc
from mcstudy.dfrc.model.channels import draw_estimate, draw_samples

ALL_SCHEMES = ("rsma", "sdma", "noma", "oma", "multicast")
TWO_SCHEMES = ALL_SCHEMES[:2]


def _radar(rng, draw):
    """The two modes in turn, over the paper's ranges of tau."""
    if draw % 2:
        return {"mode": "tracking", "tau": round(rng.uniform(45, 80), 2)}
    return {"mode": "detection", "tau": round(rng.uniform(1, 7.8), 2)}


def _paper(rng, draw):
    sizes = {"users": (2, 4)[draw // 2 % 2], "csit_error": (0, 0.2)[draw // 4 % 2]}
    return _radar(rng, draw) | sizes | {"bits": rng.choice([4, 8])}


def _small(rng, draw):
    """Two to four users, and 16 channel samples in every third draw."""
    sizes = {"users": rng.integers(2, 5), "csit_error": 0.2 * (draw % 3 == 2), "csit_samples": 16}
    return _radar(rng, draw) | sizes | {"bits": rng.choice([3, 4, 6, 8])}


def _tight_tracking(rng, draw):
    tight = {"mode": "tracking", "tau": round(rng.uniform(3, 15), 2)}
    return _small(rng, draw) | tight | ({} if draw % 2 else {"users": 2})


def _tight_detection(rng, draw):
    return _small(rng, draw) | {"mode": "detection", "tau": round(10 ** rng.uniform(-1, 0.2), 3)}


def _many_users(rng, draw):
    return _small(rng, draw) | {"users": 3 + draw // 2 % 4}


def _no_radar(rng, draw):
    """One symbol, ideal DACs, and all 8 antennas' power 20 or 30 dB above the noise."""
    link = {"users": (4, 8)[draw // 2 % 2], "noise_w": (1e-2, 1e-3)[draw % 2], "quantizer": "ideal"}
    return link | {"tau": np.inf, "symbols": 1, "objective": ("rate", "ee")[draw // 4 % 2]}


def _unequal_bits(rng, draw):
    return _small(rng, draw) | {"bits": rng.integers(2, 11, 8), "quantizer": rng.choice(["paper", "aqnm"])}


def _correlated(rng, draw):
    return _small(rng, draw) | {"source": dfrc.Rayleigh(correlation=rng.uniform(0.6, 0.95))}


def _unequal_users(rng, draw):
    fields = _small(rng, draw)
    return fields | {"source": dfrc.Rayleigh(path_loss_db=tuple(rng.uniform(0, 25, fields["users"])))}


def _imperfect(rng, draw):
    return _small(rng, draw) | {"csit_error": round(rng.uniform(0.05, 0.6), 2)}


def _spectral(rng, draw):
    tau = rng.uniform(20, 75) if draw % 2 else rng.uniform(0.2, 2.5)
    return _small(rng, draw) | {"norm": "spectral", "tau": round(tau, 2)}


def _max_min(rng, draw):
    return _small(rng, draw) | {"fairness": "max_min"}


def _weights(rng, draw):
    fields = _small(rng, draw)
    return fields | {"weights": rng.uniform(0.2, 2, fields["users"]).round(2)}


def _floors(rng, draw):
    fields = _unequal_users(rng, draw)
    return fields | {"min_user_rate": round(rng.uniform(2, 7) / fields["users"], 2)}


def _max_crb(rng, draw):
    """A white pulse on all 8 chains has a CRB of 1.2e-5."""
    return _small(rng, draw) | {"tau": np.inf, "max_crb": float(f"{10 ** rng.uniform(-5.2, -4.1):.2e}")}


def _min_pd(rng, draw):
    echo = {"reflection": round(rng.uniform(0.005, 0.02), 4), "min_pd": rng.choice([0.5, 0.9, 0.99])}
    return _small(rng, draw) | {"tau": np.inf} | echo


KINDS = {
    "paper": (_paper, TWO_SCHEMES),
    "tight_tracking": (_tight_tracking, TWO_SCHEMES),
    "tight_detection": (_tight_detection, TWO_SCHEMES),
    "many_users": (_many_users, TWO_SCHEMES),
    "no_radar": (_no_radar, TWO_SCHEMES),
    "unequal_bits": (_unequal_bits, TWO_SCHEMES),
    "correlated": (_correlated, TWO_SCHEMES),
    "unequal_users": (_unequal_users, TWO_SCHEMES),
    "imperfect_csit": (_imperfect, TWO_SCHEMES),
    "spectral": (_spectral, TWO_SCHEMES),
    "other_schemes": (_small, ALL_SCHEMES[2:]),
    "max_min": (_max_min, ALL_SCHEMES),
    "weights": (_weights, ALL_SCHEMES[:3]),
    "floors": (_floors, ALL_SCHEMES[:4]),
    "max_crb": (_max_crb, TWO_SCHEMES),
    "min_pd": (_min_pd, TWO_SCHEMES),
}
"""For each name, a function (rng, draw) -> fields, and the schemes that the judge is asked about."""


def case(kind, draw, scheme="rsma"):
    """(scenario, channels). The schemes of one draw differ in nothing else."""
    rng = np.random.default_rng([zlib.crc32(kind.encode()), draw])
    fields = KINDS[kind][0](rng, draw)
    source = fields.pop("source", None)
    scenario = dfrc.Scenario(scheme=scheme, **fields)
    estimate = draw_estimate(source, scenario, rng, 0)
    return scenario, draw_samples(source, scenario, estimate, rng, scenario.csit_samples)


def add_options(parser, draws):
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"any of {', '.join(KINDS)}; by default all")
    parser.add_argument("--draws", type=int, default=draws, help="draws of each kind (default: %(default)s)")
    parser.add_argument("--solver", default="discrete")


def chosen(parser, options):
    if unknown := set(options.kinds) - set(KINDS):
        parser.error(f"there is no kind {unknown.pop()!r}")
    return options.kinds or list(KINDS)
