"""From the bytes of a CSV file to plain text that has one row in each line, and its delimiter."""

import codecs
import csv
import re
import unicodedata
from functools import cache
from itertools import islice
from pathlib import Path
from statistics import fmean

from mcstudy.dfrc.files.tables import cells
from mcstudy.errors import InputError

_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_DELIMITERS = ",;\t| "
SAMPLE_ROWS = 50
_PLAIN = bytes([*b"\t\n", *range(32, 127)])
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_COMMENT = re.compile(r"\n[ \t]*+(?!#N/A|#[A-Z/0]+[!?])[#%].*")
_PART = r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|nan|inf)"
_PAIR = re.compile(rf"\((?<![\w)]\() *+({_PART}) *+, *+({_PART}) *+\)", re.IGNORECASE)
_QUOTED_OR_LIST = re.compile(r'"[^"]*+"?|\[(?:[^][\n"]++|\[[^][\n"]*+\])*+\]')


def read(path: Path) -> tuple[str, str]:
    """The text and its delimiter. Every line keeps its number, and has a line break before it."""
    text = _decoded(path)
    if declared := re.match(r'\n *"?sep=([^"\w\n])"? *(?=\n)', text, re.IGNORECASE):
        text = "\n" + text[declared.end() :]
    text, with_comments = _COMMENT.sub("\n", text) if "#" in text or "%" in text else text, text
    if not (sample := _sample(text)):
        raise InputError("The file holds no numbers.")
    if _pairs_are_numbers("\n".join(sample)):
        text = _PAIR.sub(r"(\1+\2j)", text)
        sample = _sample(text)
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda each: _score(sample, each))
    text = _with_header_from_comment(text, with_comments, delimiter)
    text = _lists_replaced(_single_spaced(text, delimiter), delimiter, '"{}"')
    return _one_row_a_line(text, delimiter), delimiter


def split(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"The line that starts with {line[:40]!r} cannot be split ({error}).") from None
    return list(map(cells.trimmed, row))


def _decoded(path: Path) -> str:
    with path.open("rb") as raw:
        start = raw.read(4)
    unmarked = "utf-8" if b"\0" not in start[:2] else "utf-16-be" if start[0] == 0 else "utf-16-le"
    encoding = next((name for marks, name in _MARKS.items() if start.startswith(marks)), unmarked)
    # Numbers are the same in every code page, so an unknown one can spoil only a label.
    with path.open(encoding=encoding, errors="backslashreplace") as stream:
        _cleaned(stream.read(4096))  # A binary file is refused before all of it is read.
        stream.seek(0)
        return f"\n{_cleaned(stream.read())}\n"


def _cleaned(text: str) -> str:
    text = text.rstrip("\0")
    for character in set(text.encode().translate(None, _PLAIN).decode()):
        if character < "\t":
            raise InputError("The file is not a MATLAB, NumPy, HDF5, NetCDF or CSV file.")
        if character.isspace() or character in _LOOKALIKES:
            text = text.replace(character, _LOOKALIKES.get(character, " "))
        elif "\uff01" <= character <= "\uff5e":
            text = text.replace(character, unicodedata.normalize("NFKC", character))
    return text


def _sample(text: str) -> list[str]:
    """The first rows with digits: whole if they have a list, and otherwise their beginnings."""
    rows = re.finditer(r'\n(?=[^\d\n]*+\d)((?:[^"\n]++|"\[[^"]*+"|")++)', text)
    lines = (row[1].replace("\n", " ") for row in islice(rows, SAMPLE_ROWS))
    return [line if "[" in line else line[:1000] for line in lines]


def _pairs_are_numbers(sample: str) -> bool:
    """Whether (0.5,1) is 0.5 + 1j, as C++ and Fortran print it, or a position or label beside channels."""
    rest, pairs = _PAIR.subn(" ", sample)
    return pairs >= max(1, len(re.findall(r"\d\.\d", rest))) and not re.search(r"\d[ij]\b", rest)


def _score(lines: list[str], delimiter: str) -> tuple[float, bool]:
    """The share of numbers and lists among the cells. Of two delimiters, one that is in no list is better."""
    forms = re.sub("[0-9]+", "0", "\n".join(["", *lines, ""]))
    forms = re.sub(r'"\[[^"0\n]*+0[^"\n]*\]"', '"[0\f0]"', forms)  # A list that no delimiter cuts.
    uncut = _lists_replaced(forms, delimiter, "[0\f0]")
    is_value = cache(lambda cell: cells.is_data(cell) and not cells.kind(cell) & cells.TEXT)
    rows = (split(line, delimiter) for line in _single_spaced(uncut, delimiter).split("\n")[1:-1])
    return fmean(fmean([is_value(cell) for cell in row if cell] or [0]) for row in rows), uncut == forms


def _with_header_from_comment(text: str, with_comments: str, delimiter: str) -> str:
    """numpy.savetxt writes its header as a comment just above the numbers."""
    first = next(re.finditer(r"\n([ \t]*+\S.*)", text))
    top = islice(re.finditer(r"\n(.*)", with_comments), text.count("\n", 0, first.start()))
    above = ["", *(line[1] for line in top)][-1].strip().lstrip("#%")
    is_header = above and _score([first[1]], delimiter)[0] and not _score([above], delimiter)[0]
    return text[: first.start()] + above + text[first.start() :] if is_header else text


def _single_spaced(text: str, delimiter: str) -> str:
    """If spaces separate the cells: with one between two cells, and none within 1 + 2i."""
    if delimiter != " ":
        return text
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return cells.tightened(text.replace(" \n", "\n").replace("\n ", "\n"))


def _lists_replaced(text: str, delimiter: str, template: str) -> str:
    """For the lists without quotes that the delimiter would cut."""

    def replaced(found: re.Match[str]) -> str:
        is_cut = found[0].startswith("[") and delimiter in found[0] and cells.listed(found[0])
        return template.format(found[0]) if is_cut else found[0]

    return _QUOTED_OR_LIST.sub(replaced, text) if "[" in text else text


def _one_row_a_line(text: str, delimiter: str) -> str:
    """Join the lines of a quoted cell, unless it is a stray quote that makes one cell of the rows below."""

    def joined(row: re.Match[str]) -> str:
        first, *below = row[1].split("\n")
        outside_lists = re.sub(r'"\s*[\[({][^"]*[\])}]\s*"', "", row[1]).split("\n")[1:]
        if any(delimiter in each and _score([each], delimiter)[0] >= 0.5 for each in outside_lists):
            line = text.count("\n", 0, row.start(1))
            raise InputError(
                f"Line {line} opens a quote that takes in the rows below it. Close or remove it."
            )
        return "\n" + " ".join([first, *below]) + "\n" * len(below)

    # A row is matched as pandas would split it, but only if its first line has an odd number of quotes.
    mark = re.escape(delimiter)
    cell = rf'(?: *+"(?:[^"]++|"")*+)?+[^{mark}\n]*+'
    odd_quotes = r'(?=[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+")'
    return re.sub(rf"\n{odd_quotes}({cell}(?:{mark}{cell})*+)", joined, text) if '"' in text else text
