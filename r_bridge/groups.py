"""`find_groups` for R: its groups from R's forms, and its result as a plain list."""

from typing import Any

import numpy as np
from bsdb_glmnet.r_bridge.genotypes import map_for_r, plain

from bsdb_glmnet.groups.api import find_groups, find_groups_many
from bsdb_glmnet.groups.result import GroupsResult, facts

FORMAT_VERSION = 2  # of a result in R, which users keep with saveRDS


def _by_label(groups: dict[str, Any] | None) -> dict[str, list[Any]] | None:
    """`groups` has `labels` with their `members`, which are names or positions."""
    if groups is None:
        return None
    return {label: list(each.tolist()) for label, each in zip(groups["labels"], groups["members"], strict=True)}


def _for_r(result: GroupsResult) -> dict[str, Any]:
    table, summary, own = result.to_frame(all=True), result.summary(), result._facts
    about = summary.description
    return facts(result) | {
        "format_version": FORMAT_VERSION,
        "every": plain(table.drop(columns=["likely", "columns"])),
        "lists": {name: list(map(tuple, table[name])) for name in ("likely", "columns")},
        "members": plain(result.members(all=True)),
        "markers": map_for_r(own.markers),
        "cooks_distance": result.cooks_distance,
        "hazards": own.hazards,
        "predictors": tuple(own.columns),
        "heights": np.broadcast_to(own.heights, len(own.columns)),
        "description": {
            "title": about.title,
            "findings": summary.findings,
            "footer": summary.footer,
            "footer_of_ratios": result.summary(exponentiate=True).footer,
            "ratio": own.ratio,
            "notes": tuple(about.notes),
            "likely": np.array(summary.table["likely"], dtype=object) if "likely" in summary.table else None,
        },
    }


def groups_for_r(groups: dict[str, Any] | None = None, **arguments: Any) -> dict[str, Any]:
    return _for_r(find_groups(groups=_by_label(groups), **arguments))


def many_groups_for_r(groups: dict[str, Any] | None = None, **arguments: Any) -> list[dict[str, Any]]:
    return list(map(_for_r, find_groups_many(groups=_by_label(groups), **arguments)))
