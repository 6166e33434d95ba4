"""Our designs against two baselines: SDMA with radar streams, and keeping every chain on."""

import xarray as xr

from docs.regeneration.data import ALL_ON, CSIT, EE, OURS, SWEEPS, WEAK_ECHO, Published, side_by_side
from docs.regeneration.effects import finding, mean_text, rises
from docs.regeneration.tables import Rows
from mcstudy.analysis import grids
from mcstudy.dfrc.reports.radar_streams import pooled_gain, with_plain_rsma

_MODES = ("detection", "tracking")
_COLUMNS = {
    "No streams": ("both", "none"),
    "SDMA's, heard": ("sdma", "heard"),
    "Both, heard": ("both", "heard"),
    "SDMA's, removed": ("sdma", "removed"),
    "Both, removed": ("both", "removed"),
}
CONTAINS = (
    ("scheme", "rsma", "sdma"),
    ("streams", "heard", "none"),
    ("streams", "removed", "heard"),
    ("precoding", "per_symbol", "per_pulse"),
)
"""An axis, and two labels of which the first can do all that the second can."""


def rsma_gains(data: Published) -> xr.DataArray:
    """RSMA's gain over SDMA, along `streams` and `owner`, which says whether "both" have them or "sdma"."""
    ds = data.file("radar_streams")[[EE, "feasible", "status"]]
    gains = [pooled_gain(each)[EE] for each in (ds, with_plain_rsma(ds))]
    return xr.concat(gains, xr.DataArray(["both", "sdma"], dims="owner"))


def radar_streams(data: Published) -> Rows:
    """RSMA's gain in each case of the study. A cell that lacks some pairs says how many it has."""
    ds, gains = data.file("radar_streams"), rsma_gains(data).to_dataset()
    all_pairs = ds.sizes["draw"] * ds.sizes["relative_tau"]
    rows = [["Case", "Bits", "Precoding", *_COLUMNS]]
    for at, case in grids.split(gains, ["mode", "csit_error", "bits", "precoding"]):
        rows.append([f"{SWEEPS[at['mode']]}, {CSIT[at['csit_error']]}", str(at["bits"]), at["precoding"]])
        for owner, streams in _COLUMNS.values():
            gain = case[EE].sel(owner=owner, streams=streams)
            pairs = gain.sel(statistic="pairs").item()
            rows[-1].append(finding(gain, rises).effect + f" ({pairs:.0f} pairs)" * (0 < pairs < all_pairs))
    return rows


def selection_and_all_on(data: Published, mode: str) -> xr.Dataset:
    """RSMA's designs at 4 bits along `solver`, with the chains selected and with all of them on."""
    sides = {solver: data.designs(mode, solver, WEAK_ECHO) for solver in (OURS, ALL_ON)}
    return side_by_side("solver", sides, [EE, "chains", "pd", "crb", "mismatch"]).sel(scheme="rsma", bits=4)


def chain_selection(data: Published) -> Rows:
    """What switching chains off gains under imperfect CSIT, and what it costs the radar, at some tau."""
    rows = [["Mode", "tau", "Chains on", "EE", "Pd", "Pd, all on", "CRB", "Mismatch"]]
    for mode, taus in zip(_MODES, ([1, 2, 4, 6, 7, 8], [45, 55, 65, 80]), strict=True):
        both = selection_and_all_on(data, mode).sel(csit_error=0.2)
        means, changes = both.mc.summary(["chains", "pd"]), both.mc.compare("solver", OURS, ALL_ON)
        for tau in sorted(set(both["tau"].sel(tau=taus, method="nearest").values)):
            ee, crb, mismatch = (
                finding(changes[name].sel(tau=tau), rises).effect for name in (EE, "crb", "mismatch")
            )
            chains = means["chains"].sel(tau=tau, solver=OURS, statistic="mean").item()
            pd = [mean_text(each) for each in means["pd"].sel(tau=tau).transpose("solver", ...)]
            rows.append([SWEEPS[mode], f"{tau:g}", f"{chains:.1f}", ee, *pd, crb, mismatch])
    return rows
