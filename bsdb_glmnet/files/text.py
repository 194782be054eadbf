"""Delimited text: its encoding, its separator, and its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

from bsdb_glmnet.errors import FileWarning, InputError, warn

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEPARATORS = "\t;,| "  # in order of preference: a comma may be a decimal mark, and a space follows anything
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_SAMPLED_LINES = 50
_QUOTED = re.compile(r'"[^"]*"')


@dataclass(frozen=True)
class Grid:
    """The trimmed cells of each row that has any, with its line number."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None = None


def _legacy_encoding(content: bytes, name: str) -> str:
    """Windows' western code page, unless the words make no sense in it. Numbers read the same in all."""
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb'[\t;,|"\r\n]', content) if not word.isascii()]
    sample = b" ".join(words[:500])
    if from_bytes(sample, cp_isolation=["cp1252"]).best() is None and len(words) > 1:
        guess = from_bytes(sample).best()
        example = guess.encoding if guess else "cp1251"
        raise InputError(f"{name} is not UTF-8, and its code page is unclear. Name it, as in --encoding {example}.")
    warn(f"{name} is not UTF-8, and was read as cp1252. If names look wrong, use --encoding.", FileWarning)
    return "cp1252"


def decode(content: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((marked for mark, marked in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if encoding is None and 4 * head.count(0) > len(head):  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        if 0 in head:
            raise InputError(f"{name} is not a table that bsdb can read. Use CSV, TSV, Excel, Parquet or R data.")
        try:
            return content.decode("utf-8")
        except UnicodeDecodeError:
            encoding = _legacy_encoding(content, name)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except LookupError as error:
        raise InputError(f"There is no encoding {encoding!r}. Try --encoding utf-8 or --encoding cp1252.") from error
    except UnicodeError as error:
        raise InputError(f"{name} is not valid {encoding} text. Name its encoding with --encoding.") from error


def detect_separator(text: str) -> str:
    """The one that gives the most lines the same number of cells.

    csv.Sniffer would do, but that it takes decimal commas for separators and stumbles over titles.
    """
    lines = []
    for line in io.StringIO(text, newline=None):
        if line.strip(_SEPARATORS + "\n"):
            lines.append(_QUOTED.sub("_", line).strip(" \n"))
        if len(lines) == _SAMPLED_LINES:
            break

    def agreement(separator: str) -> int:
        counts = [
            len(line.split()) - 1 if separator == " " else line.rstrip(separator).count(separator) for line in lines
        ]
        usual = Counter(counts).most_common(1)[0][0] if counts else 0
        # Empty last cells were stripped, and a header lacks a cell over R's row names.
        return sum(count > 0 and abs(count - usual) <= max(1, usual // 2) for count in counts) if usual else 0

    best = max(_SEPARATORS, key=agreement)
    if best == " ":  # titles and names hold spaces, so any other separator that fits most lines wins
        other = max(_SEPARATORS[:-1], key=agreement)
        header_too = other != "," or not all(re.search(r"\d \s*[-\d]", line) for line in lines[-3:])
        return other if 2 * agreement(other) > len(lines) and header_too else " " if agreement(" ") else ","
    return best if agreement(best) else ","


def text_grid(
    content: bytes, name: str, separator: str | None = None, encoding: str | None = None, skip: int = 0
) -> Grid:
    text = decode(content, name, encoding).rstrip("\x1a")
    text = "".join(io.StringIO(text, newline=None).readlines()[skip:])
    separator = SEPARATOR_NAMES.get(separator, separator) if separator else detect_separator(text)
    if len(separator) != 1:
        raise InputError(f"--sep must be one character, or one of: {', '.join(SEPARATOR_NAMES)}.")
    source = (line.strip().replace("\t", " ") if separator == " " else line for line in io.StringIO(text))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in row]
            if any(cells):
                rows.append(cells)
                lines.append(skip + reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"Line {skip + reader.line_num} of {name} cannot be read: {error}. Check its quotes."
        ) from error
    return Grid(rows, lines, separator)
