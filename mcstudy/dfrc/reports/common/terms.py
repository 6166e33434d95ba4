"""How papers in the field write the radio studies' axes and outputs. The symbols are the paper's."""

import xarray as xr

from mcstudy.analysis.wording import TERMS, Term

_SOLVERS = {
    "discrete": "Discrete selection",
    "relaxed": "Relaxed selection",
    "exhaustive": "Exhaustive search",
    "all_on": "All chains on",
    "sdr": "SDR",
    "communication_only": "Communication only",
    "radar_only": "Radar only",
}
_QUANTIZERS = {"paper": "Fixed distortion", "aqnm": "AQNM", "uniform": "Uniform DAC", "ideal": "Ideal DAC"}

RADIO_TERMS = {
    # Axes and fixed values.
    "antennas": Term("Antennas", symbol=r"N_\mathrm{t}"),
    "users": Term("Users", symbol="K"),
    "symbols": Term("Symbols", symbol="L"),
    "bits": Term("DAC resolution", symbol="b", units="bits"),
    "tau": Term("Similarity threshold", symbol=r"\tau", units="W²", labels={float("inf"): "No radar limit"}),
    "relative_tau": Term("Relative similarity threshold", short=r"Relative $\tau$"),
    "csit_error": Term("CSIT error", symbol=r"\sigma_\mathrm{ce}", labels={0: "Perfect CSIT"}),
    "csit_samples": Term("Channel samples", symbol="M"),
    "min_rate": Term("Rate floor", symbol=r"R_\mathrm{th}", units="bit/s/Hz"),
    "min_user_rate": Term("User rate floor", units="bit/s/Hz"),
    "noise_w": Term("Noise power", symbol=r"\sigma_\mathrm{n}^2", units="W"),
    "antenna_power_w": Term("Antenna power", symbol=r"P_\mathrm{ant}", units="W"),
    "reflection": Term("Echo amplitude", symbol=r"\alpha_\mathrm{r}"),
    "false_alarm": Term("False-alarm probability", symbol=r"P_\mathrm{F}"),
    "max_crb": Term("CRB limit", units="rad²"),
    "min_pd": Term("Detection floor"),
    "zeta": Term("ADMM penalty", symbol=r"\zeta"),
    "angle": Term("Angle", symbol=r"\theta", units="degrees"),
    "scheme": Term("Scheme", labels={"multicast": "Multicast"}),
    "solver": Term("Solver", labels=_SOLVERS),
    "quantizer": Term("Quantizer", labels=_QUANTIZERS),
    "detector": Term("Detector", labels={"paper": "Printed formula"}),
    "mode": Term("Radar mode", labels={"detection": "Detection mode", "tracking": "Tracking mode"}),
    "power_constraint": Term(
        "Power constraint", labels={"per_antenna": "Per-antenna power", "total": "Total power constraint"}
    ),
    "objective": Term("Objective", labels={"ee": "EE objective", "rate": "Rate objective"}),
    "fairness": Term("Utility", labels={"sum": "Sum utility", "max_min": "Max-min utility"}),
    "refit": Term("Refit", labels={True: "With refit", False: "No refit"}),
    # Outputs.
    "ee": Term(short="EE"),
    "ee_bound": Term(short="EE bound"),
    "sum_rate": Term(short="SR"),
    "worst_user_rate": Term(short="Worst user"),
    "common_rate": Term(short="common"),
    "pd": Term(short="Pd", symbol=r"P_\mathrm{D}", span=(0, 1)),
    "pd_target": Term(symbol=r"P_\mathrm{D}", short="Target Pd", span=(0, 1)),
    "crb": Term(short="CRB"),
    "chains": Term(short="chains"),
    "ee_holdout": Term(short="holdout EE"),
    "relaxed_ee": Term(short="relaxed EE"),
    "power_w": Term(short="power"),
    "solve_time": Term(short="time"),
    "trace_length": Term(short="iterations"),
    "breaks_tau": Term(short=r"breaks $\tau$"),
    "sidelobe_db": Term(short="peak sidelobe"),
}


def worded(ds: xr.Dataset, **terms: Term) -> xr.Dataset:
    """`ds`, whose figures and tables now use the field's words, and `terms` besides."""
    return ds.assign_attrs({TERMS: RADIO_TERMS | ds.attrs.get(TERMS, {}) | terms})
