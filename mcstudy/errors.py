"""The error for input that a user can correct."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The command prints the message without a traceback and exits 2.

    Raise it from a declared `check` to refuse a study before any solving.

    >>> try:
    ...     mcstudy.Study(lambda rng, snr_db: {}, grid={"snr_bd": [0]}, draws=1)
    ... except mcstudy.InputError as error:
    ...     print(error)
    <lambda> has no parameter 'snr_bd'. Did you mean 'snr_db'?
    """


def suggestion(word: object, known: Iterable[str]) -> str:
    """The sentence that ends a message about an unknown name: the nearest known one, or all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There is none to choose from."
