"""The order that numbered labels like ant2 and ant10 stand for."""

import itertools
import math
import re
from collections.abc import Sequence

_NUMBER = re.compile(r"(?:(?<![^\W_])(?<!_)-)?[0-9]+(?:\.[0-9]+)?")


def listed(names: Sequence[object]) -> str:
    return ", ".join(map(str, names[:10])) + " and more" * (len(names) > 10)


def family(label: str) -> str:
    """What h1, H 2 and h_10 have in common: their letters."""
    return re.sub(r"[\W\d_]", "", label).casefold()


def is_numbered(label: str) -> bool:
    return bool(_NUMBER.search(label))


def numbered_order(labels: Sequence[str]) -> list[int] | None:
    """The labels' positions by their numbers; None unless they differ in their numbers and nothing else.

    With several numbers, as in h_1_2 or h12, either the first or the last may run fastest.
    """
    texts = [_NUMBER.findall(label) for label in labels]
    if len({(family(label), len(numbers)) for label, numbers in zip(labels, texts, strict=True)}) != 1:
        return None
    keys = [tuple(map(float, numbers)) for numbers in _as_subscripts(texts)]
    if len(set(keys)) < len(keys):
        return None
    if all(before[::-1] < after[::-1] for before, after in itertools.pairwise(keys)):
        return list(range(len(keys)))
    return sorted(range(len(keys)), key=keys.__getitem__)


def _as_subscripts(texts: list[list[str]]) -> list[list[str]]:
    """The 11, 21, 12, 22 of a matrix's entries as two numbers each."""
    if not all(len(each) == 1 and len(each[0]) == 2 and each[0].isdecimal() for each in texts):
        return texts
    digits = [list(each[0]) for each in texts]
    is_grid = math.prod(len(set(each)) for each in zip(*digits, strict=True)) == len(texts)
    return digits if is_grid else texts
