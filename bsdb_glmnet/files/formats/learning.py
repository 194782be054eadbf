"""Machine learning's two text formats: Weka's ARFF, and libsvm."""

import io

import numpy as np
import pandas as pd

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.formats.content import require_room_for_cells
from bsdb_glmnet.files.text.delimited import text_lines


def read_arff(content: bytes, name: str, encoding: str | None) -> pd.DataFrame:
    """A nominal attribute is a category, with its levels in the declared order."""
    from scipy.io import arff

    text = "".join(text_lines(content, name, encoding))
    try:
        records, about = arff.loadarff(io.StringIO(text))
    except (OSError, ValueError, IndexError, NotImplementedError, StopIteration) as error:
        raise InputError(
            f"{name} is an ARFF file that bsdb cannot read ({error}). It may be sparse, have string attributes, or be "
            "cut short. Save its table as CSV."
        ) from error
    data = pd.DataFrame(records)
    for column in data:
        kind, levels = about[column]
        if kind == "nominal":
            codes = pd.Index(levels).get_indexer(records[column].astype(str))
            data[column] = pd.Categorical.from_codes(codes, levels)
    return data


def read_libsvm(content: bytes, name: str) -> pd.DataFrame:
    """The label is `y`, and the feature with index 7 is `x7`."""
    from sklearn.datasets import load_svmlight_file

    try:
        features, labels = load_svmlight_file(io.BytesIO(content), zero_based=True)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a readable libsvm file ({error}). Save its table as CSV.") from error
    require_room_for_cells(features.shape[0] * features.shape[1], name)
    first = int(0 not in features.indices)
    names = ["y", *(f"x{index}" for index in range(first, features.shape[1]))]
    return pd.DataFrame(np.column_stack([labels, features[:, first:].toarray()]), columns=names)
