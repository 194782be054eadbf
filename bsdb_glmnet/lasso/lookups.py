"""Sums over the cells of columns that are kept at two bits a cell, for several vectors in one pass.

A byte holds four cells, so it can add only 256 different things to a sum. They are worked out once for thousands of
columns, and each byte then costs one vector addition, whose lanes belong to different sums.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bsdb_glmnet.arrays import Floats, Ints
from bsdb_glmnet.lasso.compiled import in_place

SPAN = 16  # bytes of each column that are summed together, so that their tables stay in the cache
_LINE, _FEW = 64, 2  # a table's entry fills a line of the cache, unless it has so few lanes
_CHAINS = 4  # independent sums, which hide the delay of an addition
_AHEAD = 12  # columns that are fetched before their turn


# numba cannot keep a short array in registers, so these two are written in LLVM's vectors. They take addresses, and
# `lanes` gives only a vector's type.


def _pointers(context: Any, builder: Any, addresses: Any, lanes: Any) -> list[Any]:
    vector = ir.VectorType(context.get_value_type(lanes.dtype), lanes.count)
    return [builder.inttoptr(address, vector.as_pointer()) for address in addresses]


def _typed_addition(_: Any, out: Any, first: Any, second: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        result, *terms = _pointers(context, builder, arguments[:3], lanes)
        add = builder.add if isinstance(lanes.dtype, types.Integer) else builder.fadd
        builder.store(add(*(builder.load(each, align=1) for each in terms)), result, align=1)

    return types.void(out, first, second, lanes), emit


def _typed_lookups(_: Any, total: Any, tables: Any, codes: Any, later: Any, lanes: Any) -> Any:
    """Adds to the `total` the entry of each of the `codes` in its table. Whole numbers are then widened to 32 bits."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        word, is_whole = ir.IntType(32), isinstance(lanes.dtype, types.Integer)
        add, (out, table) = builder.add if is_whole else builder.fadd, _pointers(context, builder, arguments[:2], lanes)
        own, soon = (builder.inttoptr(address, ir.IntType(8).as_pointer()) for address in arguments[2:4])
        kind = ir.FunctionType(ir.VoidType(), [soon.type, word, word, word])
        prefetch, sums = builder.module.declare_intrinsic("llvm.prefetch", [soon.type], kind), list[Any]()
        builder.call(prefetch, [soon, word(0), word(3), word(1)])
        for place in range(SPAN):
            code = builder.zext(builder.load(builder.gep(own, [word(place)])), word)
            entry = builder.load(builder.gep(builder.gep(table, [word(256 * place)]), [code]), align=1)
            sums.append(add(sums.pop(0), entry) if len(sums) == _CHAINS else entry)
        while len(sums) > 1:
            sums.append(add(sums.pop(0), sums.pop(0)))
        if is_whole:
            sums = [builder.sext(sums[0], ir.VectorType(word, lanes.count))]
            out = builder.inttoptr(arguments[0], sums[0].type.as_pointer())
        builder.store(add(builder.load(out, align=1), sums[0]), out, align=1)

    return types.void(total, tables, codes, later, lanes), emit


def _typed_lowest_bit(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, _, arguments: builder.cttz(arguments[0], ir.IntType(1)(1))


_lowest_bit: Any = intrinsic(_typed_lowest_bit)
_add: Any = intrinsic(_typed_addition)
_look_up: Any = intrinsic(_typed_lookups)


@in_place
def _fill(tables: Floats, terms: Floats, counted: int, lanes: Any) -> None:
    """The first `counted` tables are zero."""
    size = len(lanes) * tables.itemsize
    tables[: 256 * len(lanes) * counted] = 0
    for place in range(counted, SPAN):
        tables[256 * len(lanes) * place : (256 * place + 1) * len(lanes)] = 0
        table = np.int64(tables.ctypes.data) + 256 * size * place
        for cell in range(4):
            known = 1 << 2 * cell
            for code in range(3, -1, -1):
                term = np.int64(terms.ctypes.data) + (16 * place + 4 * cell + code) * size
                for entry in range(known):
                    _add(table + (code * known + entry) * size, table + entry * size, term, lanes)


@in_place
def _sum(codes: Ints, places: Ints, terms: Floats, tables: Floats, totals: Floats, lanes: Any) -> None:
    width, last = codes.shape[1], len(places) - 1
    for start in range(0, width, SPAN):
        first = min(start, width - SPAN)  # the last span overlaps the one before
        _fill(tables, terms[4 * first :], start - first, lanes)
        at, table = np.int64(codes.ctypes.data) + first, np.int64(tables.ctypes.data)
        for j in range(len(places)):
            total, later = np.int64(totals.ctypes.data) + j * totals.strides[0], places[min(j + _AHEAD, last)]
            _look_up(total, table, at + places[j] * width, at + later * width + SPAN - 1, lanes)


@in_place
def _sum_gaps(codes: Ints, places: Ints, vectors: Floats, totals: Floats, words: Ints, starts: Ints) -> None:
    """Words that hold a gap wait in a queue, since a branch on each would be mispredicted."""
    one, eight, width = np.uint64(1), np.uint64(8), np.uint64(codes.shape[1])
    for j in range(len(places)):
        row, total, count, at = codes[places[j]], totals[j], np.uint64(0), np.uint64(0)
        while at < width:
            word = np.uint64(0)
            if at + eight <= width:
                for byte in range(8):
                    word |= np.uint64(row[at + np.uint64(byte)]) << np.uint64(8 * byte)
            else:
                for byte in range(np.int64(width - at)):
                    word |= np.uint64(row[at + np.uint64(byte)]) << np.uint64(8 * byte)
            word &= ~(word >> one) & np.uint64(0x5555555555555555)
            words[count], starts[count] = word, at << np.uint64(2)
            count, at = count + np.uint64(word != 0), at + eight
        while count:
            waiting, count = count, np.uint64(0)
            for place in range(waiting):
                word, start = words[place], starts[place]
                own = vectors[start + (_lowest_bit(word) >> one)]
                for lane in range(len(total)):
                    total[lane] += own[lane]
                words[count], starts[count] = word & (word - one), start
                count += np.uint64(words[count] != 0)


def gap_sums(codes: Ints, places: Ints, vectors: Floats) -> Floats:
    """The sums of the rows of `vectors` whose cells have the code 1. Those are few, so this is no job for tables."""
    totals = np.zeros((len(places), vectors.shape[1]), vectors.dtype)
    _sum_gaps(np.ascontiguousarray(codes), places, vectors, totals, *np.empty((2, codes.shape[1] // 8 + 1), np.uint64))
    return totals


def _aligned(count: int, kind: Any) -> Floats:
    room = np.empty(count + _LINE, kind)
    return room[-room.ctypes.data % _LINE // room.itemsize :][:count]


def in_lanes(terms: Floats) -> list[Floats]:
    """`terms[i, row, code]` is what sum i takes from a cell. Returns them as `sums` needs them.

    They are doubles, or 16-bit numbers so small that the sum over any `SPAN` bytes is one too.
    """
    count, rows, _ = terms.shape
    wide, groups = _LINE // terms.itemsize, []
    for start in range(0, count, wide):
        own = terms[start : start + wide]
        lanes = len(own) if len(own) <= _FEW and terms.dtype == float else wide
        groups.append(np.zeros((max(rows + 3, 4 * SPAN), 4, lanes), terms.dtype))
        groups[-1][:rows, :, : len(own)] = own.transpose(1, 2, 0)
    return groups


def sums(codes: Ints, places: Ints, terms: Floats) -> Floats:
    """A row of lanes for each of these `places` among the `codes`. A sum does not depend on the others beside it."""
    if codes.shape[1] < SPAN:
        codes = np.pad(codes, ((0, 0), (0, SPAN - codes.shape[1])))
    codes = np.ascontiguousarray(codes)
    count, kind = terms.shape[2], terms.dtype.type
    totals = np.zeros((len(places), count), float if terms.dtype == float else np.int32)
    _sum(codes, places, terms, _aligned(256 * SPAN * count, kind), totals, (kind(0),) * count)
    return totals
