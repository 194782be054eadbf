"""What a command says on standard error: one block of notes on the input, then warnings and errors."""

import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from bsdb_glmnet.errors import DroppedRowsWarning, FileNote, FilledGapsWarning

_NOTES = (FileNote, FilledGapsWarning, DroppedRowsWarning)  # the last two only tally what an option asked for
_WIDTH = 100


def tell(text: str) -> None:
    is_wrapped = sys.stderr.isatty() and "\n" not in text
    click.echo(textwrap.fill(text, _WIDTH, subsequent_indent="  ") if is_wrapped else text, err=True)


class Messages:
    """Stands in for `warnings.showwarning`."""

    has_block = has_ended_block = False

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if not isinstance(message, _NOTES):
            self.has_ended_block = self.has_block
            tell(f"Warning: {message}")
        elif self.has_ended_block:
            tell(f"Note: {message}")
        else:
            if not self.has_block:
                tell("Notes on the input:")
            self.has_block = True
            tell(f"- {message}")


@contextmanager
def notes_first() -> Iterator[None]:
    """Hold back what is said while files are read, so that no warning is lost among the notes."""
    try:
        with warnings.catch_warnings(record=True) as held:
            yield
    finally:
        for each in sorted(held, key=lambda each: not isinstance(each.message, _NOTES)):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
