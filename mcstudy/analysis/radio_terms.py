"""How papers in the field write the radio studies' axes and outputs. The symbols are the paper's."""

from dataclasses import replace

import xarray as xr

from mcstudy.analysis import cells
from mcstudy.analysis.wording import TERMS, Term

_SOLVERS = {
    "discrete": "Discrete selection",
    "relaxed": "Relaxed selection",
    "exhaustive": "Exhaustive search",
    "all_on": "All chains on",
    "sdr": "SDR",
    "communication_only": "Communication only",
    "radar_only": "Radar only",
    "zero_forcing": "Zero forcing",  # The shipped example of a method of one's own.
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
    "feasible": Term(span=(0, 1)),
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

_STOCK_NAMES = {
    "bits": "DAC bits",
    "symbols": "Symbols in a pulse",
    "csit_samples": "CSIT samples",
    "min_user_rate": "Rate floor of each user",
    "min_pd": "Detection probability floor",
}
"""The long names that `dfrc.simulate` gives, where they are not a term's. Any other is the study's own."""
_RADIO_OUTPUTS = {"ee", "sum_rate", "feasible"}


def is_radio(ds: xr.Dataset) -> bool:
    """Whether `ds` is a radio study's result, or was reduced from one. A lazy result lists no outputs."""
    return set(cells.stored_outputs(ds) or ds.data_vars) >= _RADIO_OUTPUTS


def radio_terms(ds: xr.Dataset) -> dict[str, Term]:
    """The terms for `ds`. The result of another kind of study gets none: its `bits` need be no DAC's."""
    is_other = bool(cells.stored_outputs(ds)) and not is_radio(ds)
    return {} if is_other else {name: _unless_renamed(ds, name) for name in RADIO_TERMS}


def in_radio_words(ds: xr.Dataset) -> xr.Dataset:
    """For the user's own figure or table: the words of the built-in reports, without their axis limits."""
    is_of_a_study = "format_version" in ds.attrs or bool(cells.stored_outputs(ds))
    if TERMS in ds.attrs or not (is_of_a_study and is_radio(ds)):
        return ds
    return ds.assign_attrs({TERMS: {name: replace(term, span=()) for name, term in radio_terms(ds).items()}})


def _unless_renamed(ds: xr.Dataset, name: str) -> Term:
    """The term of `name`. An axis that the study has named itself keeps that name."""
    term, attrs = RADIO_TERMS[name], ds[name].attrs if name in ds.coords else {}
    if attrs.get("long_name", term.name) in (term.name, _STOCK_NAMES.get(name)):
        return term
    return Term(units="" if "units" in attrs else term.units, labels=term.labels)
