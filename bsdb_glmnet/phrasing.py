"""Words for messages, in the language of whoever reads them: Python, R or the shell."""

import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_language: ContextVar[str] = ContextVar("language", default="python")

_MOST_COMPARED = 20_000  # labels, for a suggestion; each takes difflib some 30 microseconds
_RENAMED = {
    "r": {"X": "x", "Y": "y", "do_znz": "do.ZnZ", "lam_ridge": "lambda"}
    | {name: name.replace("_", ".") for name in ("multiplecorr_method", "ci_level", "repeat_max", "model_selector")},
    "shell": {"X": "the table", "y": "the response", "Y": "the responses"},
}


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """Word the messages made inside the block for "python", "r" or "shell"."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def language() -> str:
    return _language.get()


def choose(python: str, r: str, shell: str) -> str:
    """The one of three wordings that suits the reader."""
    return {"python": python, "r": r, "shell": shell}[_language.get()]


def option(name: str, value: object = None) -> str:
    """An argument, with a value if one is given, as the reader would type it."""
    renamed = _RENAMED.get(_language.get(), {}).get(name)
    flag = renamed or "--" + name.replace("_", "-")
    name = renamed or name
    if value is None:
        return choose(name, name, flag)
    if isinstance(value, bool):
        return choose(f"{name}={value}", f"{name} = {str(value).upper()}", flag if value else f"--no-{flag[2:]}")
    literal = f'"{value}"' if isinstance(value, str) else str(value)
    return choose(f"{name}={literal}", f"{name} = {literal}", f"{flag} {value}")


def groups_command() -> str:
    return choose("find_groups()", "find_groups()", "`bsdb groups`")


def first_position() -> int:
    """The number of the first row or column. The shell uses names and line numbers instead."""
    return int(_language.get() == "r")


def counted(count: int, noun: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(label: object) -> str:
    """A label, in quotes if it is text, with control characters made visible."""
    return repr(str(label)) if isinstance(label, str) else str(label)


def row_name(label: object) -> str:
    """'row 3'. A file's rows without sample names are labelled 'line 4' already."""
    return str(label) if re.fullmatch(r"line \d+", str(label)) else f"row {quoted(label)}"


def listed(labels: Iterable[object], most: int = 8) -> str:
    """The first few labels, and how many more there are."""
    items = list(labels)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + rest


def suggestion(label: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known label, or lists some when none is near."""
    by_text = {str(name).casefold(): name for name in known}
    text, texts = str(label).casefold(), sorted(by_text)
    start = max(min(bisect(texts, text) - _MOST_COMPARED // 2, len(texts) - _MOST_COMPARED), 0)
    nearest = get_close_matches(text, texts[start : start + _MOST_COMPARED], n=1, cutoff=0.5)
    return f"Did you mean {quoted(by_text[nearest[0]])}?" if nearest else f"Choose from {listed(by_text.values())}."
