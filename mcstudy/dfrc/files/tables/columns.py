"""Have pandas parse rows of one width into columns, in blocks that stay within `max_bytes`."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from mcstudy.dfrc.files.memory import Budget
from mcstudy.dfrc.files.tables import cells

COLUMN_BYTES, _CELL_BYTES, _CHARACTER_BYTES, _TEXT_BYTES = 600, 80, 8, 120


@dataclass(eq=False, slots=True)
class Column:
    place: int
    values: np.ndarray
    """Numbers if all its cells are, and otherwise their text."""
    kinds: int = 0
    """The bits of `cells.kind`, joined over the rows."""
    name: str = ""
    imaginary: "Column | None" = None

    @property
    def is_complex(self) -> bool:
        return bool(self.imaginary or self.kinds & cells.COMPLEX)

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.place + 1}"


def parse(text: str, delimiter: str, width: int, budget: Budget) -> list[Column]:
    budget.hold("The table's columns", COLUMN_BYTES * width)
    columns = [Column(place, np.zeros(0, np.uint8)) for place in range(width)]
    decimal = "," if "." not in text and "," in text and delimiter != "," else "."
    size, end = int(min(budget.limit / 200, max(len(text) / 20, 2**23))), 0
    while end < len(text):
        start, end = end, text.find("\n", end + size) + 1 or len(text)
        if not (block := text[start:end]).isspace():
            for column, values in zip(columns, _split(block, delimiter, decimal, width, budget), strict=True):
                kinds, values = _typed(values, decimal, budget)
                budget.hold("The table's cells", values.nbytes)
                column.kinds, column.values = column.kinds | kinds, np.concatenate([column.values, values])
    return columns


def _split(block: str, delimiter: str, decimal: str, width: int, budget: Budget) -> Iterable[np.ndarray]:
    rows = block.count("\n")
    budget.check(
        "Parsing the table", _CHARACTER_BYTES * len(block) + _CELL_BYTES * min(rows * width, len(block))
    )
    if width > 20 * rows:  # pandas is slow on a few long rows.
        lines = csv.reader(filter(None, block.split("\n")), delimiter=delimiter, skipinitialspace=True)
        return np.array(list(lines), object).T
    columns = _read(block, sep=delimiter, decimal=decimal)
    integers = {place: object for place, values in enumerate(columns) if isinstance(values[0], Integral)}
    signed = (rf"-0[^{decimal}1-9]", rf"\+(?<![eE]\+)\d++(?![{decimal}])")
    if integers and any(re.search(each, block) for each in signed):  # -0 and +1 would lose their signs.
        return _read(block, sep=delimiter, decimal=decimal, dtype=integers)
    return columns


def _read(block: str, **options: object) -> list[np.ndarray]:
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"  # There the default is wrong in the last digits.
    data = io.BytesIO(block.encode())
    frame = pd.read_csv(
        data, header=None, na_filter=False, skipinitialspace=True, low_memory=False, **options
    )
    return [np.asarray(values) for _, values in frame.items()]


def _typed(values: np.ndarray, decimal: str, budget: Budget) -> tuple[int, np.ndarray]:
    """The kinds of cell in a block of a column, and its values. What pandas left as text is read here."""
    if values.dtype.kind == "f":
        return cells.kind(f"0{decimal}5"), values
    if values.dtype.kind in "iu":
        smallest = np.promote_types(*map(np.min_scalar_type, (values.min(), values.max())))
        return cells.kind(str(values.min())), values.astype(smallest)
    texts = list(map(str, values))
    if (kinds := cells.kinds(texts)) & ~cells.NUMBERS:
        budget.hold("The table's text cells", sum(_TEXT_BYTES + len(each) for each in set(texts)))
        shared: dict[str, str] = {}
        return kinds, np.array(list(map(shared.setdefault, texts, texts)), object)
    return kinds, cells.numbers(texts)
