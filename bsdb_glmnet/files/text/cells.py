"""A file's cells as blocks of Arrow strings, so that a cell becomes a Python string only when it is asked for."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bsdb_glmnet.arrays import Bools, Ints

_BLOCK_BYTES = 2**20  # so that a block's working arrays stay in the processor's cache
_ESCAPE = "\0"  # stands for a separator inside a cell; text has no such character of its own
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"
_MOST_THREADS = 8  # beyond that, decoding the lines is what takes the time
# Where a row's cells start in their block; how many it has in all, up to the last that is not empty, and not empty.
_ROW = np.dtype([(field, np.int32) for field in ("block", "start", "width", "used", "filled", "line")])


def buffers(block: Any) -> tuple[Ints, Ints]:
    """The bytes of all cells, and where each cell starts in them and the last one ends."""
    _, offsets, data = block.buffers()
    return np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int32, len(block) + 1)


@dataclass(frozen=True)
class Grid:
    """The trimmed cells of each row that has any. `rows` has a record for each."""

    blocks: list[Any]
    rows: Ints
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: Any) -> "Grid":
        return replace(self, rows=self.rows[rows])

    def row(self, place: int) -> list[str]:
        """Up to its last cell that is not empty."""
        row = self.rows[place]
        return self.blocks[row["block"]].slice(int(row["start"]), int(row["used"])).to_pylist()

    def runs(self) -> list[slice]:
        """The stretches of rows that share a block."""
        edges = np.flatnonzero(np.diff(self.rows["block"], prepend=-1, append=-1))
        return [slice(*pair) for pair in pairwise(edges.tolist())]

    def locate(self, run: slice, columns: Ints) -> tuple[Any, Ints]:
        """The block of a run, and the places in it of the cells in `columns`, which each row must have."""
        rows = self.rows[run]
        return self.blocks[rows["block"][0]], rows["start"][:, None] + columns.astype(np.intp)

    def text(self, columns: Ints) -> Any:
        """A matrix of Python strings."""
        cells = np.empty((len(self), len(columns)), dtype=object)
        for run in self.runs():
            block, places = self.locate(run, columns)
            cells[run] = block.take(places.ravel()).to_numpy(zero_copy_only=False).reshape(places.shape)
        return cells

    def coded(self, columns: Ints) -> tuple[Ints, list[str]]:
        """A matrix of places in the list of distinct cells, which is far smaller than `text` if those are few."""
        codes, places_of = np.empty((len(self), len(columns)), np.int32), dict[str, int]()
        for run in self.runs():
            block, places = self.locate(run, columns)
            distinct = block.take(places.ravel()).dictionary_encode()
            own = [places_of.setdefault(cell, len(places_of)) for cell in distinct.dictionary.to_pylist()]
            codes[run] = np.array(own, np.int32)[distinct.indices.to_numpy()].reshape(places.shape)
        return codes, list(places_of)

    def find(self, cell: str) -> int | None:
        """The first line that has this cell."""
        for run in self.runs():
            rows = self.rows[run]
            places = pc.indices_nonzero(pc.equal(self.blocks[rows["block"][0]], cell)).to_numpy().astype(np.intp)
            holds = np.searchsorted(places, rows["start"] + rows["width"]) > np.searchsorted(places, rows["start"])
            if holds.any():
                return int(rows["line"][holds][0])
        return None

    def containing(self, character: str, columns: Ints) -> Bools:
        found = np.zeros((len(self), len(columns)), bool)
        for run in self.runs():
            if ord(character) in buffers(self.blocks[self.rows["block"][run.start]])[0]:
                block, places = self.locate(run, columns)
                found[run] = pc.match_substring(block, character).to_numpy(zero_copy_only=False)[places]
        return found


def joined(cells: Iterable[str], separator: str) -> str:
    """Cells as a record for `grid_of`."""
    return separator.join([cell.replace(separator, _ESCAPE) for cell in cells])


def _split(number: int, records: list[tuple[int, bytes]], separator: bytes) -> tuple[Any, Ints]:
    """One block and its rows. Arrow's own CSV reader pays for each column, which makes it slow on wide tables."""
    lines, texts = zip(*records, strict=True)
    content = separator.join([*texts, b""])
    ends = np.flatnonzero(np.frombuffer(content, np.uint8) == separator[0])
    data = np.frombuffer(content.translate(None, separator), np.uint8)
    if _ESCAPE.encode() in content:
        data = np.where(data == ord(_ESCAPE), np.uint8(separator[0]), data)
    offsets = np.zeros(len(ends) + 1, np.int32)
    np.subtract(ends, np.arange(len(ends), dtype=np.int32), out=offsets[1:], casting="same_kind")
    block = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(data))
    if data.view(np.int8).min(initial=127) <= ord(" "):  # a blank, or a byte beyond ASCII
        block = pc.utf8_trim(block, _BLANKS)
    edges = np.searchsorted(ends, np.cumsum([0, *(len(text) + 1 for text in texts)]))
    rows = _rows(np.diff(buffers(block)[1]) > 0, edges)
    rows["block"], rows["line"] = number, lines
    return block, rows[rows["filled"] > 0]


def _rows(is_filled: Bools, edges: Ints) -> Ints:
    rows = np.zeros(len(edges) - 1, _ROW)
    rows["start"] = edges[:-1]
    rows["width"] = rows["used"] = rows["filled"] = np.diff(edges)
    if not is_filled.all():
        filled = np.flatnonzero(is_filled)
        before = np.searchsorted(filled, edges)
        rows["filled"] = np.diff(before)
        rows["used"] = np.append(-1, filled)[before[1:]] + 1 - edges[:-1]
    return rows


def in_threads(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """NumPy and Arrow release the GIL. A small file has one item, and starts no thread."""
    items = iter(items)
    first = list(islice(items, 2))
    if len(first) < 2:
        return list(map(work, first))
    threads, results = min(pa.cpu_count(), _MOST_THREADS), []
    with ThreadPoolExecutor(threads) as pool:
        for place, item in enumerate(chain(first, items)):
            results.append(pool.submit(work, item))
            if place >= 2 * threads:  # or the waiting items would be one more copy of the file
                results[place - 2 * threads].result()
    return [result.result() for result in results]


def _batches(records: Iterable[tuple[int, str]]) -> Iterator[list[tuple[int, bytes]]]:
    batch, size = [], 0
    for line, record in records:
        batch.append((line, record.encode()))
        size += len(record) + 1
        if size >= _BLOCK_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def grid_of(records: Iterable[tuple[int, str]], separator: str) -> Grid:
    """From line numbers and their records: cells without quotes, with an ASCII separator between them."""
    pieces = in_threads(lambda each: _split(each[0], each[1], separator.encode()), enumerate(_batches(records)))
    rows = np.concatenate([np.zeros(0, _ROW), *(rows for _, rows in pieces)])
    return Grid([block for block, _ in pieces], rows, separator)


def grid_of_rows(rows: Iterable[Iterable[str]], first_line: int = 1) -> Grid:
    return grid_of(((line, joined(row, "\t")) for line, row in enumerate(rows, first_line)), "\t")
