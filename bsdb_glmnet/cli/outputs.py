"""Where a command's results go."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.output import replacing
from bsdb_glmnet.phrasing import quoted

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff")
# A browser would run what the names in plain text hold, so no --format makes these safe.
_MARKUP = ("html", "htm", "xhtml")
_OTHER_FORMATS = (
    "xlsx", "xls", "ods", "parquet", "feather", "rds", "rdata", "dta", "sav", "h5ad", "docx", "xml", "pdf", "png",
    "gz", "bz2", "xz", "zst", "zip",
)  # fmt: skip


def output_ending(output: str | None, is_format_stated: bool = False) -> str:
    """Without its dot. One that promises a format which is not written is an error."""
    ending = Path(output or "").suffix.lower()[1:]
    if ending in _MARKUP or (ending in _OTHER_FORMATS and not is_format_stated):
        raise InputError(f"bsdb does not write .{ending} files. Use .csv, .tsv, .json or .txt.")
    return ending


def _append(path: Path, text: str) -> None:
    with path.open("ab") as stream:
        stream.write(text.encode())


class Outputs(ExitStack):
    """Checks `--output`, `--plot` and a table `beside` them on entry. They take their places only if all succeeds."""

    def __init__(
        self, output: str | None, plot: str | None, inputs: list[str | None], beside: str | None = None
    ) -> None:
        super().__init__()
        output_ending(output, is_format_stated=True)
        if plot and Path(plot).suffix.lower() not in _PICTURES:
            raise InputError(f"--plot {quoted(plot)} must end in one of {', '.join(_PICTURES)}.")
        taken = {Path(path).resolve() for path in inputs if path}
        self._paths = [Path(path) if path and path != "-" else None for path in (output, plot, beside)]
        for path in filter(None, self._paths):
            if path.resolve() in taken and not str(path).startswith("/dev/std"):
                raise InputError(f"{quoted(str(path))} is already an input or output of this command. Choose another.")
            taken.add(path.resolve())

    def __enter__(self) -> "Outputs":
        with ExitStack() as drafts:
            self._text, self._picture, self._beside = (
                drafts.enter_context(replacing(path)) if path else None for path in self._paths
            )
            self.push(drafts.pop_all())
        return self

    def write(self, text: str) -> None:
        if self._text is None:
            click.echo(text.encode(), nl=False)
        else:
            _append(self._text, text)

    def write_beside(self, text: str) -> None:
        if self._beside is not None:
            _append(self._beside, text)

    def draw(self, plot: Any) -> None:
        """`plot()` returns axes, and is called only if a picture was asked for."""
        if self._picture is not None:
            import matplotlib.pyplot as plt

            plt.switch_backend("agg")
            figure = plot().figure
            figure.savefig(self._picture, dpi=150)
            plt.close(figure)
