"""`read_genotypes`, and the study that it returns."""

from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd

from bsdb_glmnet import checks
from bsdb_glmnet.arrays import Bools, Floats, Ints
from bsdb_glmnet.blas import one_blas_thread
from bsdb_glmnet.data.tables.cells import MarkerCells
from bsdb_glmnet.data.tables.table import Table, WithMarkers, as_table, require_unique
from bsdb_glmnet.dependence.kinship import kinship_of
from bsdb_glmnet.errors import InputError, InputTypeError
from bsdb_glmnet.files.dialect import Dialect, Request
from bsdb_glmnet.files.formats.loading import load
from bsdb_glmnet.files.genotypes.counts import AlleleCounts
from bsdb_glmnet.files.genotypes.filters import in_region, usable_markers
from bsdb_glmnet.files.layouts.plink import is_case_control, is_phenotype
from bsdb_glmnet.files.samples.table import samples_of
from bsdb_glmnet.lasso.calls import Calls, Dosages, mean_counts
from bsdb_glmnet.lasso.columns import Columns
from bsdb_glmnet.memory import require_room, require_room_for_compact
from bsdb_glmnet.parallel import Runner
from bsdb_glmnet.phrasing import counted, listed, option


@dataclass(frozen=True, eq=False)
class _Filled(Columns):
    """A missing call is its marker's mean, as in GEMMA."""

    counts: Calls | Dosages
    means: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.counts.shape

    def __getitem__(self, places: Any) -> Floats:
        values = self.counts.values(places)
        np.copyto(values, self.means[places, None], where=np.isnan(values))
        return values


def marker_kinship(genotypes: AlleleCounts) -> Floats:
    means = mean_counts(genotypes.counts)
    return kinship_of(_Filled(genotypes.counts, means), np.ones(len(means), bool))


def _places(chosen: Any, names: pd.Index, argument: str) -> Ints:
    """From names, or a truth value for each. Names are text, so a number is taken for its digits."""
    values = np.atleast_1d(np.asarray(chosen))
    if values.dtype == bool:
        is_labelled = isinstance(chosen, pd.Series) and not isinstance(chosen.index, pd.RangeIndex)
        if values.shape != (len(names),) or (is_labelled and not chosen.index.equals(names)):
            raise InputError(f"{option(argument)} needs a truth value for each of the {len(names):,}, in their order.")
        places = np.flatnonzero(values)
    else:
        wanted = pd.Index([str(each) for each in values.ravel().tolist()], dtype=object)
        if not names.is_unique or not wanted.is_unique:
            repeated = (each for index in (names, wanted) for each in index[index.duplicated()])
            raise InputError(f"Some {argument} share a name: {listed(list(dict.fromkeys(repeated)))}. Give each once.")
        if ((places := names.get_indexer(wanted)) < 0).any():
            raise InputError(
                f"The genotypes lack the {argument} {listed(wanted[places < 0])}. They have {listed(names, 3)}: "
                "make the names alike, or leave the others out."
            )
    if not len(places):
        raise InputError(f"{option(argument)} chooses none. Give at least one.")
    return places


class Genotypes(WithMarkers):
    """A study's allele counts, to be given as X. Made by `read_genotypes`.

    Its columns are any `covariates` and then the markers. Results and plots show each marker's place.

    Attributes:
        samples: What the file says of each sample, such as a .fam's SEX and PHENOTYPE. None of it is a predictor.
        markers: The `chromosome`, `position` and counted `allele` of each marker.
        covariates: The columns that `join` has added.
        index: The samples' names.
        columns: The names of the covariates and the markers.
        shape: The numbers of samples and of columns.
    """

    def __init__(self, counts: AlleleCounts, samples: pd.DataFrame, covariates: pd.DataFrame) -> None:
        self._counts, self.samples, self.covariates, self.markers = counts, samples, covariates, counts.markers
        self.index, names = (
            covariates.index,
            [each.to_numpy(object) for each in (covariates.columns, counts.markers.index)],
        )
        self.columns = pd.Index(np.concatenate(names), dtype=object)
        self.shape = len(self.index), len(self.columns)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        chromosomes = counted(self.markers["chromosome"].nunique(), "chromosome")
        beside = f", beside {listed(self.covariates.columns)}" * bool(self.covariates.shape[1])
        samples, markers = counted(len(self), "sample"), counted(len(self.markers), "marker")
        return f"Genotypes of {samples}: {markers} on {chromosomes}{beside}"

    def _beside(self, covariates: pd.DataFrame) -> "Genotypes":
        return Genotypes(self._counts, self.samples, covariates)

    def _of_rows(self, rows: Ints) -> "Genotypes":
        return Genotypes(self._counts.of_samples(rows), self.samples.iloc[rows], self.covariates.iloc[rows])

    def _table(self) -> Table:
        own, counts = as_table(self.covariates, "X"), self._counts.counts
        require_room_for_compact(*self.shape, 0)
        names = np.concatenate([each.to_numpy(object) for each in (own.names, self.markers.index)])
        if not self.covariates.index.equals(self.index) or not np.array_equal(names, self.columns):
            raise InputError("The genotypes' tables were changed in place. Read them again, and use join and select.")
        return replace(own, cells=MarkerCells.of(own.values, counts), names=self.columns, markers=self.markers.copy())

    def select(
        self,
        *,
        samples: Any = None,
        markers: Any = None,
        region: str | None = None,
        maf: float | None = None,
        max_missing: float | None = None,
    ) -> "Genotypes":
        """A part of the study. The markers are judged on the samples that are kept.

        Args:
            samples: Their names, in the order wanted, or a truth value for each.
            markers: The same for the markers, which keep the file's order.
            region: A chromosome, as "17", or a stretch of one, as "17:30000000-40000000".
            maf: Leave out the markers whose rarer allele has a lower frequency.
            max_missing: Leave out those that lack a larger share of their calls.
        """
        part = self if samples is None else self._of_rows(_places(samples, self.index, "samples"))
        counts = part._counts
        if markers is not None:
            counts = counts.keep(np.isin(np.arange(len(self.markers)), _places(markers, self.markers.index, "markers")))
        counts = counts.keep(in_region(counts.markers, None if region is None else str(region)))
        limits = (_share("max_missing", max_missing, 1.0), _share("maf", maf, 0.5))
        spared: Bools = np.zeros(len(counts.markers), bool)
        with Runner().in_passes():
            counts = counts.keep(usable_markers(counts, np.ones(len(part), bool), *limits, spared))
        return Genotypes(counts, part.samples, part.covariates)

    def join(self, covariates: pd.DataFrame | pd.Series) -> "Genotypes":
        """With these columns before the markers. Their rows are matched by sample name, and must cover all samples."""
        if not isinstance(covariates, pd.DataFrame | pd.Series):
            raise InputTypeError("The covariates must be a data frame that is indexed by sample name.")
        frame = pd.DataFrame(covariates)
        if not frame.index.equals(self.index):
            frame = frame.iloc[_rows_for(self.index, frame.index)].set_axis(self.index)
        joined = self._beside(pd.concat([self.covariates, frame], axis=1))
        require_unique(joined.columns, "the covariates and the markers")
        return joined

    def kinship(self) -> pd.DataFrame:
        """The samples' kinship from these markers, as GCTA has it. A missing call is its marker's mean."""
        with one_blas_thread(), Runner(progress="auto").phase("Kinship", len(self) * len(self.markers)):
            return pd.DataFrame(marker_kinship(self._counts), self.index, self.index, copy=False)

    def to_frame(self) -> pd.DataFrame:
        """All columns as an ordinary table, which takes four bytes for each call."""
        job = f"A table of {self.shape[0]:,} x {self.shape[1]:,}"
        require_room(self.shape[0] * self.shape[1], job, "Take a part of the genotypes with select.")
        markers = self._counts.table(self.index)
        return pd.concat([self.covariates, markers], axis=1) if self.covariates.shape[1] else markers


def _share(name: str, value: Any, most: float) -> float | None:
    if value is not None and checks.positive(name, value, or_zero=True) > most:
        raise InputError(f"{option(name)} is {value:g}, but is a share. Give a number from 0 to {most:g}.")
    return value


def _rows_for(samples: pd.Index, labels: pd.Index) -> Ints:
    if isinstance(labels, pd.RangeIndex):
        raise InputError("The covariates' rows have no names. Index them by sample name, as in set_index('IID').")
    names = pd.Index([str(each) for each in labels], dtype=object)
    for index, owner in ((names, "covariates"), (samples, "genotypes")):
        if not index.is_unique:
            raise InputError(f"The {owner} name some samples twice: {listed(index[index.duplicated()])}. Rename them.")
    if ((places := names.get_indexer(samples)) < 0).any():
        raise InputError(
            f"The covariates lack {(places < 0).sum():,} of the {len(samples):,} samples: "
            f"{listed(samples[places < 0])}. They have {listed(names, 3)}. Make the names alike, or first select the "
            "samples that both have."
        )
    return places


def read_genotypes(
    path: str | PathLike[str], *, region: str | None = None, maf: float | None = None, max_missing: float | None = None
) -> Genotypes:
    """Read a PLINK .bed, VCF, HapMap or R/qtl file as the shell does, for `bsdb` and `find_groups` to take as X.

    A large .bed stays in its file, which must not change while it is in use. PLINK's controls and cases become 0 and 1
    in `samples`. The other arguments are those of `Genotypes.select`.

    Raises:
        InputError: The file is damaged, or holds no genotypes.
    """
    if not isinstance(path, str | PathLike):
        raise InputTypeError(f"{option('path')} must be a file's path, not {type(path).__name__}.")
    source = load(fspath(path), Dialect())
    if source.genotypes is None:
        raise InputError(
            f"{source.name} is no .bed, VCF, HapMap or R/qtl file. Read it as a table, and pass that as X."
        )
    table = samples_of(source, Dialect(), Request(keep=tuple(source.frame.columns)))
    about = table.frame.set_axis(table.frame.index.map(str))
    for name in [name for name in about if name.startswith("PHENOTYPE") and is_phenotype(name, source)]:
        if is_case_control(about[name]):
            about[name] = about[name].where(about[name] > 0) - 1
    counts = source.genotypes.of_samples(source.frame.index.get_indexer(table.rows))
    return Genotypes(counts, about, about[[]]).select(region=region, maf=maf, max_missing=max_missing)
