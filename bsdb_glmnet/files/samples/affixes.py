"""Sample names that one file writes with a prefix or an ending, as 'run/S01.bam' for 'S01'."""

import re
from collections import Counter
from itertools import product

import pandas as pd

from bsdb_glmnet.files.frames import evenly

_PIECE = re.compile(r"\d+|[^\W\d_]+|.")  # no cut goes through a number or a word
_SAMPLED_NAMES = 200


def _shared(names: pd.Index, step: int) -> list[str]:
    """The prefixes (`step` 1) or endings (-1) of most names, shortest first. A few columns may be no samples."""
    pieces = [_PIECE.findall(name)[::step] for name in names[evenly(len(names), _SAMPLED_NAMES)]]
    counts = Counter("".join(each[:size][::step]) for each in pieces for size in range(len(each)))
    return sorted({"", *(affix for affix, count in counts.items() if 2 * count > len(pieces))}, key=len)


def _stripped(names: pd.Index, prefix: str, ending: str) -> pd.Index:
    def strip(name: str) -> str:
        pieces, stem = _PIECE.findall(name), name.removeprefix(prefix).removesuffix(ending)
        return stem if pieces == [*_PIECE.findall(prefix), *_PIECE.findall(stem), *_PIECE.findall(ending)] else name

    return names.map(strip) if prefix or ending else names


def without_affixes(ours: pd.Index, theirs: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Both, as far stripped as it takes for most of the fewer to match.

    One keeps its prefix, or 'mouse1' would be 'rat1'. Both lose an ending only if one is a file's, as '.raw' is, or
    'P1_tumour' would be 'P1_normal'.
    """
    forms = [
        [(*affixes, _stripped(names, *affixes)) for affixes in product(_shared(names, 1), _shared(names, -1))]
        for names in (ours, theirs)
    ]
    best, most = None, min(len(ours), len(theirs)) // 2
    for (prefix, ending, first), (other_prefix, other_ending, second) in product(*forms):
        is_file = any(re.match(r"\.[^\W\d]", each) for each in (ending, other_ending))
        if not (prefix and other_prefix) and (is_file or not (ending and other_ending)):
            count = len(set(first).intersection(second))
            if count > most:
                best, most = (first, second), count
    return best
