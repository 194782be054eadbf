"""Checks of single options, shared by every public function."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.phrasing import choose, listed, option, quoted


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{option(name)} must be one of {listed(allowed, 12)}, not {quoted(value)}.")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        words = choose("True or False", "TRUE or FALSE", "true or false")
        raise InputTypeError(f"{option(name)} must be {words}, not {quoted(value)}.")
    return bool(value)


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{option(name)} must be a single number, not {quoted(value)}.")
    if not math.isfinite(value):
        raise InputError(f"{option(name)} must be a finite number, not {value}.")
    return float(value)


def positive(name: str, value: Any, or_zero: bool = False) -> float:
    checked = number(name, value)
    if checked < 0 or (checked == 0 and not or_zero):
        raise InputError(f"{option(name)} must be {'zero or ' if or_zero else ''}positive, not {value}.")
    return checked


def probability(name: str, value: Any) -> float:
    checked = number(name, value)
    if not 0 < checked < 1:
        raise InputError(f"{option(name)} must lie strictly between 0 and 1, not {value}.")
    return checked


def whole(name: str, value: Any, least: int | None = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputTypeError(f"{option(name)} must be a whole number, not {quoted(value)}.")
    if least is not None and int(value) < least:
        raise InputError(f"{option(name)} must be at least {least}, not {value}.")
    return int(value)


def job_count(value: Any) -> int | None:
    if value is not None and whole("n_jobs", value, None) == 0:
        raise InputError(f"{option('n_jobs')} cannot be 0. Give a number of workers, or -1 for all cores.")
    return None if value is None else int(value)


def progress_mode(value: Any) -> bool | str:
    return one_of("progress", value, ["auto"]) if isinstance(value, str) else flag("progress", value)


def seed_number(seed: Any) -> int:
    """A whole number from which all random streams derive: the user's, or one drawn now."""
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31 - 1))
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**31 - 1))
    return whole("seed", seed)
