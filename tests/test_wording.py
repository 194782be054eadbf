"""The check of every warning's form can fail."""

import pytest

from bsdb_glmnet.diagnostics import Checks, Concern
from bsdb_glmnet.errors import FileNote, FileWarning
from tests.wording import is_well_worded


@pytest.mark.parametrize(
    ("kind", "text", "passes"),
    [
        (FileWarning, "The column's 'St. Paul' holds 0.5. Run `view -f PASS,. a`.", True),
        (FileWarning, "It is wrong.", False),
        (FileWarning, "It is wrong. It matters. Mend it.", False),
        (FileNote, "It was read.", True),
        (FileNote, "It was read. It is whole. It is long.", False),
    ],
)
def test_sentences_are_counted(kind, text, passes):
    assert is_well_worded(kind.__new__(kind, text)) == passes  # without __init__, by which conftest.py would see it


def test_each_remedy_has_a_warning_of_its_own():
    concerns = (
        Concern("Do this", "one fault", ""),
        Concern("Do that", "another", ""),
        Concern("Do this", "the worst", "", True),
    )
    assert Checks(concerns=concerns).warnings() == ["The worst. Do this.", "Another. Do that."]
