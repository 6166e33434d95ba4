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
    "convex": "Convex relaxation",
    "radar_only": "Radar only",
    "zero_forcing": "Zero forcing",  # The shipped example of a method of one's own.
}
_OBJECTIVES = {
    "ee": "EE objective",
    "rate": "Rate objective",
    "crb": "CRB objective",
    "pattern_error": "Pattern objective",
    "target_gain": "Target gain objective",
    "metric": "Metric objective",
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
    "max_pattern_error": Term("Pattern error limit"),
    "min_target_gain": Term("Target gain floor", units="W"),
    "max_metric": Term("Metric limit"),
    "radar_noise_w": Term("Radar noise power", symbol=r"\sigma_\mathrm{r}^2", units="W"),
    "sinr_db": Term("SINR floor", symbol=r"\gamma", units="dB"),
    "radar_streams": Term("Radar streams", symbol=r"N_\mathrm{s}"),
    "radar_interferes": Term(
        "Radar interference", labels={True: "Radar streams interfere", False: "Radar streams removed"}
    ),
    "precoding": Term(
        "Precoding", labels={"per_pulse": "Per-pulse precoding", "per_symbol": "Per-symbol precoding"}
    ),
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
    "objective": Term("Objective", labels=_OBJECTIVES),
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
    "pattern_error": Term(short="pattern error"),
    "target_gain": Term(short="target gain"),
    "metric": Term(short="metric"),
    "chains": Term(short="chains"),
    "ee_holdout": Term(short="Holdout EE"),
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
_LOWER_IS_BETTER = ("crb", "mismatch", "miss", "power_w")
"""The outputs that release 0.1 stored without their attribute `better`."""


def is_radio(ds: xr.Dataset) -> bool:
    """Whether `ds` is a radio study's result, or was reduced from one. A lazy result lists no outputs."""
    return set(cells.stored_outputs(ds) or ds.data_vars) >= _RADIO_OUTPUTS


def is_radio_study(ds: xr.Dataset) -> bool:
    """`is_radio`, and not data from elsewhere that happens to have such variables."""
    return ("format_version" in ds.attrs or bool(cells.stored_outputs(ds))) and is_radio(ds)


def with_directions(ds: xr.Dataset) -> xr.Dataset:
    """`ds`, in which an older radio result also says which outputs are better when lower."""
    names = [name for name in _LOWER_IS_BETTER if name in ds.data_vars and "better" not in ds[name].attrs]
    return (
        ds.assign({name: ds[name].assign_attrs(better="lower") for name in names})
        if names and is_radio_study(ds)
        else ds
    )


def radio_terms(ds: xr.Dataset) -> dict[str, Term]:
    """The terms for `ds`. The result of another kind of study gets none: its `bits` need be no DAC's."""
    is_other = bool(cells.stored_outputs(ds)) and not is_radio(ds)
    return {} if is_other else {name: _unless_renamed(ds, name) for name in RADIO_TERMS}


def in_radio_words(ds: xr.Dataset) -> xr.Dataset:
    """For the user's own figure or table: the words of the built-in reports, without their axis limits."""
    if TERMS in ds.attrs or not is_radio_study(ds):
        return ds
    return ds.assign_attrs({TERMS: {name: replace(term, span=()) for name, term in radio_terms(ds).items()}})


def _unless_renamed(ds: xr.Dataset, name: str) -> Term:
    """The term of `name`. An axis that the study has named itself keeps that name."""
    term, attrs = RADIO_TERMS[name], ds[name].attrs if name in ds.coords else {}
    if attrs.get("long_name", term.name) in (term.name, _STOCK_NAMES.get(name)):
        return term
    return Term(units="" if "units" in attrs else term.units, labels=term.labels)
