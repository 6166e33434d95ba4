"""The words of the radio reports."""

import xarray as xr

from mcstudy.analysis.radio_terms import radio_terms
from mcstudy.analysis.wording import TERMS, Term


def worded(ds: xr.Dataset, **terms: Term) -> xr.Dataset:
    """`ds`, whose figures and tables now use the field's words, and `terms` besides."""
    return ds.assign_attrs({TERMS: radio_terms(ds) | ds.attrs.get(TERMS, {}) | terms})
