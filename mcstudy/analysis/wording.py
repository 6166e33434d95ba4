"""What figures, tables and captions call each axis, label and output. Every phrase is `markup`."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from mcstudy.analysis import markup, text

TERMS = "_terms"
"""An optional attribute of a Dataset, which a report sets: a `Term` for each name that it knows."""

_ACRONYMS = frozenset({"rsma", "sdma", "noma", "oma", "tdma", "fdma", "ofdma", "glrt", "aqnm", "sdr"})
_MOST_SETTING_LETTERS = 70
_NO_SETTINGS = ("statistic", "draw", "extras")


@dataclass(frozen=True)
class Term:
    """How a field writes an axis or an output. What is left empty comes from the data."""

    name: str = ""
    short: str = ""
    """For a table's heading, or where the name does not fit."""
    symbol: str = ""
    """Mathematics, without the dollars."""
    units: str = ""
    labels: Mapping[Any, str] = field(default_factory=dict)
    """Whole phrases for some of an axis's labels."""
    span: tuple[float, ...] = ()
    """Values that a linear axis always shows."""
    line_styles: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)
    """Line properties for some of an axis's labels, such as markers alone for a measurement."""


class Wording:
    """The phrases for one Dataset. `given` holds the user's own, as `labels` does in `ds.mc.plot`."""

    def __init__(self, ds: xr.Dataset, given: Mapping[Any, Any] | None = None) -> None:
        self._ds, self._given = ds, given or {}
        self._formats: dict[str, tuple[int, bool, float]] = {}

    def term(self, name: str) -> Term:
        """What the report knows of `name`. A quantile of an output, say, is named as that."""
        term = self._ds.attrs.get(TERMS, {}).get(name, Term())
        if reduction := self._attr(name, "reduction"):
            words = term.name or markup.escape(self._attr(name, "long_name") or name)
            lead = f"{markup.escape(reduction).capitalize()} of"
            short = f"{lead} {term.short}" if term.short else ""
            return replace(term, name=f"{lead} {lower_first(words)}", short=short, symbol="")
        return term

    def name(self, name: str) -> str:
        """An axis or output in words."""
        return self._own(name) or self.term(name).name or markup.escape(self._attr(name, "long_name") or name)

    def units(self, name: str) -> str:
        """The units of `name`, or "" for a pure number."""
        return self.term(name).units or markup.units(self._attr(name, "units"))

    def title(self, name: str, *, short: bool = False, has_symbol: bool = True) -> str:
        """The label of a figure's axis: "Sum rate (bit/s/Hz)"."""
        term = self.term(name)
        symbol = f"${term.symbol}$" if term.symbol and has_symbol else ""
        words = (term.short or symbol) if short else ""
        words = words or f"{self.name(name)} {symbol}".strip()
        return self._own(name) or with_units(words, self.units(name))

    def label(self, dim: str, value: Any) -> str:
        """One label of the axis `dim`, as at a tick: "RSMA", "0.0178"."""
        value = _scalar(value)
        if (own := self._own_label(dim, value)) is not None:
            return own
        if isinstance(value, str) and value in self.term(dim).labels:
            return self.term(dim).labels[value]
        if isinstance(value, bool) or not isinstance(value, int | float):
            return markup.escape(value.upper() if value in _ACRONYMS else value)
        return markup.number(self.digits(dim, value))

    def digits(self, dim: str, value: float) -> str:
        """A number in the form of the other labels of `dim`: three digits, or as many as tell them apart."""
        if isinstance(value, int):
            return str(value)
        if dim not in self._formats:
            self._formats[dim] = _number_format(self._labels(dim))
        digits, has_powers, residue = (
            self._formats[dim] if dim in self._ds.coords else _number_format([value])
        )
        if value in (0, residue):
            return "0"
        if float(f"{value:.{digits + 1}g}") == value:  # Such as 12.25, which was typed so.
            digits += 1
        if has_powers and np.isfinite(value):
            return np.format_float_scientific(value, digits - 1, trim="-").replace(".e", "e")
        if abs(value) < 1e5 and value == round(value):
            return str(int(value))
        shown = f"{value:.{digits}g}"
        return f"{float(shown):.12g}" if 1 <= abs(value) < 1e5 and "e" in shown else shown

    def entry(self, dim: str, value: Any) -> str:
        """One label that must speak for itself, as in a legend: "RSMA", "SNR = 10 dB"."""
        value, term = _scalar(value), self.term(dim)
        if (own := self._own_label(dim, value)) is not None:
            return own
        if value in term.labels:
            return term.labels[value]
        if isinstance(value, str) and not any(map(_needs_a_subject, [value, *self._labels(dim)])):
            return self.label(dim, value)
        subject = self._own(dim) or (f"${term.symbol}$" if term.symbol else term.short) or self.name(dim)
        return self._equation(subject, dim, value)

    def entries(self, labels: Mapping[str, Any]) -> str:
        """The entry of a combination of labels."""
        phrases: list[str] = []
        for dim, value in labels.items():
            phrase = self.entry(dim, value)
            is_ours = phrase in self.term(dim).labels.values()
            phrases.append(lower_first(phrase) if phrases and is_ours else phrase)
        return ", ".join(phrases)

    def settings(self) -> str:
        """For a caption: the study's short fixed values, its derived ones, and each axis of one label."""
        lone = {str(name): at.values.item() for name, at in self._ds.coords.items() if at.size == 1}
        given = self._stored("fixed") | lone
        given = {name: _chosen(value, given) for name, value in given.items() if name not in _NO_SETTINGS}
        phrases = [self._setting(name, value) for name, value in given.items()]
        for name, derived in self._stored("derived").items():
            sources = " and ".join(lower_first(self.name(axis)) for axis in derived.get("axes", ()))
            if sources:
                phrases.append(f"{self.term(name).name or markup.escape(name)} set by the {sources}")
            elif "values" in derived:
                phrases.append(self._setting(name, derived["values"][0]))
        return ", ".join(map(lower_first, filter(None, phrases)))

    def _setting(self, name: str, value: Any) -> str:
        """One value with its name, or "" if it is too long for a caption."""
        term = self.term(name)
        subject = f"{self.name(name)} ${term.symbol}$" if term.symbol else self.name(name)
        if not isinstance(value, str | int | float):
            value = _spelled(value)
        if len(str(value)) > _MOST_SETTING_LETTERS:
            return ""
        is_said = value in term.labels or value in _ACRONYMS
        return self.entry(name, value) if is_said else self._equation(subject, name, value)

    def _stored(self, attribute: str) -> dict[str, Any]:
        try:
            return dict(json.loads(self._ds.attrs.get(attribute, "{}")))
        except (TypeError, ValueError):
            return {}

    def _equation(self, subject: str, dim: str, value: Any) -> str:
        has_units = not isinstance(value, str) and np.isfinite(value) and not self._own(dim)
        return f"{subject} = {self.label(dim, value)} {self.units(dim) if has_units else ''}".strip()

    def _labels(self, dim: str) -> list[Any]:
        return np.ravel(self._ds[dim].values).tolist() if dim in self._ds.coords else []

    def _attr(self, name: str, key: str) -> Any:
        return self._ds[name].attrs.get(key) if name in self._ds.variables else None

    def _own(self, name: Hashable) -> str:
        return own if isinstance(own := self._given.get(name), str) else ""

    def _own_label(self, dim: str, value: Any) -> str | None:
        nested = self._given.get(dim)
        if isinstance(nested, Mapping) and value in nested:
            return str(nested[value])
        return self._own(value) or None


def with_units(words: str, units: str) -> str:
    """`words`, followed by `units` if there are any."""
    return f"{words} ({units})" if units else words


def lower_first(words: str) -> str:
    """`words` as inside a sentence. "CSIT error" and "Pd" keep their capitals."""
    first = words.partition(" ")[0].partition("-")[0]
    return words[0].lower() + words[1:] if first.istitle() and (len(first) > 2 or first == "No") else words


def _chosen(value: Any, settings: Mapping[str, Any]) -> Any:
    """Of a value for each radar mode, the one of the mode that is shown."""
    mode = settings.get("mode")
    return value.get(mode, value) if isinstance(value, dict) and isinstance(mode, str) else value


def _spelled(value: Any) -> str:
    """A tuple or an object of a result's `fixed` attribute, about as the study wrote it."""
    if isinstance(value, list):
        return f"({', '.join(map(_spelled, value))})"
    if isinstance(value, dict):
        fields = ", ".join(f"{name}={_spelled(each)}" for name, each in value.items() if name != "type")
        return f"{value.get('type', '')}({fields})"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _needs_a_subject(label: Any) -> bool:
    """Whether a legend must name the axis beside a text label, such as "4x4"."""
    return isinstance(label, str) and label[:1] in tuple("0123456789-(")


def _number_format(labels: list[Any]) -> tuple[int, bool, float]:
    """For an axis: its digits, whether it is written in powers of ten, and the label that stands for 0."""
    numbers = np.array([each for each in labels if isinstance(each, int | float)], float)
    exact = text.without_residue(numbers)
    sizes = abs(exact[np.isfinite(exact) & (exact != 0)])
    digits = next((at for at in range(3, 17) if _are_distinct(labels, at)), 17)
    return digits, bool(((sizes < 1e-4) | (sizes >= 1e5)).any()), numbers[exact == 0].sum()


def _are_distinct(values: list[Any], digits: int) -> bool:
    return len({f"{value:.{digits}g}" for value in values}) == len(set(values))
