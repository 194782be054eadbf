"""Every family with every noise option, on every kind of column: python benchmarks/calibration.py [PATTERN]...

A pattern picks cells by name, as in "cox/cluster/rare/wide/planted" or "*/robust*/factor/*". The markers need
BSDB_TEST_DATA. The status is 1 if a cell is off by more than chance allows.
"""

from fnmatch import fnmatchcase
from typing import Any

import click
import pandas as pd
from common import save, show
from grid.cells import Cell, all_cells
from grid.verdicts import MEASURES, measured

from bsdb_glmnet.parallel import Runner

SEED = 2031  # nothing was chosen on it


def _measured(settings: tuple[int, int, int, int], cell: Cell) -> dict[str, Any]:
    return measured(cell, *settings)


def _pooled(table: pd.DataFrame, by: list[str]) -> list[dict[str, Any]]:
    return table.groupby(by, sort=False)[list(MEASURES)].mean().reset_index().to_dict("records")


@click.command()
@click.argument("patterns", nargs=-1)
@click.option("--samples", default=24, show_default=True, help="For each cell, at first.")
@click.option("--most", default=192, show_default=True, help="For a cell that stays doubtful.")
@click.option("--seed", default=SEED)
@click.option("--output", default=None, help="A CSV file. The whole grid goes to docs/results by default.")
def main(patterns: tuple[str, ...], samples: int, most: int, seed: int, output: str | None) -> None:
    cells = [cell for cell in all_cells() if any(fnmatchcase(str(cell), each) for each in patterns or "*")]
    if not cells:
        raise click.UsageError(f"No cell matches. A name looks like {all_cells()[-1]}.")
    settings, runner = (seed, samples, max(most, samples), len(cells)), Runner(None, "auto")
    table = pd.DataFrame(runner.map(_measured, settings, [(cell,) for cell in cells], "Cells", processes=True))
    if output or not patterns:
        save(output or "calibration", table)
    show("By model, as means over cells", _pooled(table, ["family", "options"]))
    show("By kind of column", _pooled(table, ["columns", "shape"]))
    listed = table if len(table) <= 24 else table[table["verdict"] != "right"]
    if len(listed):
        show("Cells" if listed is table else "Cells that are not right", listed.to_dict("records"))
    click.echo(", ".join(f"{count} {name}" for name, count in table["verdict"].value_counts().items()))
    raise SystemExit(int((table["verdict"] == "off").any()))


if __name__ == "__main__":
    main()
