"""The label and units of a parameter, as figures and tables show them."""

from collections.abc import Collection, Mapping
from typing import Any

from mcstudy.errors import InputError, suggestion

Texts = dict[str, dict[str, str]]
"""`long_name` and `units`, by parameter."""

_UNITS = {
    unit.lower(): unit for unit in ("dB", "dBm", "dBW", "dBi", "Hz", "kHz", "MHz", "GHz", "km", "deg", "rad")
}
_ACRONYMS = frozenset({"snr", "sinr", "inr", "sir", "crb", "csi", "csit", "rcs", "eirp", "dac", "rf"})


def checked_texts(given: Any, names: Collection[str]) -> Texts:
    """The `axes` argument of a study with these parameters."""
    if not isinstance(given, Mapping):
        raise InputError(f"`axes` must be a dict by parameter name, not {given!r:.80}.")
    for name, texts in given.items():
        if name not in names:
            raise InputError(f"`axes` describes {name!r}, which the study lacks. {suggestion(name, names)}")
        if (
            not isinstance(texts, Mapping)
            or not texts.keys() <= {"long_name", "units"}
            or not all(isinstance(text, str) for text in texts.values())
        ):
            raise InputError(
                f"`axes` must describe {name!r} as {{'long_name': text, 'units': text}}, not {texts!r:.80}."
            )
        if " since " in texts.get("units", ""):
            raise InputError(f"xarray would read the units {texts['units']!r} of {name!r} as dates.")
    return {name: dict(texts) for name, texts in given.items()}


def texts_from_name(name: str) -> dict[str, str]:
    """What a name that ends in its units says.

    >>> texts_from_name("radar_snr_db")
    {'long_name': 'Radar SNR', 'units': 'dB'}
    """
    *words, last = name.split("_")
    if not any(words) or last.lower() not in _UNITS:
        return {}
    text = " ".join(word.upper() if word in _ACRONYMS else word for word in words)
    return {"long_name": text[0].upper() + text[1:], "units": _UNITS[last.lower()]}
