"""Remedies that can be followed word for word."""

import shlex
from collections.abc import Iterable

from bsdb_glmnet.phrasing import choose


def typed(option: str, names: Iterable[object]) -> str:
    """An option with names as its value, ready to paste into a shell."""
    texts = ['"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text for text in map(str, names)]
    return f"{option} {shlex.quote(','.join(texts))}"


def leaving_out(column: object) -> str:
    return choose("leave it out", "leave it out", f"leave it out with {typed('--drop', [column])}")
