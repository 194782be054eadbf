"""The form of a warning, to which conftest.py holds every test's."""

import re

from bsdb_glmnet.cli.messages import _NOTES
from bsdb_glmnet.errors import FailedResponseWarning

_QUOTED = re.compile(r"""(?<!\w)(['"`])(?:\\.|[^\\])*?\1(?!\w)""")  # names and commands, which may hold full stops


def is_well_worded(warning):
    """It says what is wrong, and then what to do. A note needs no remedy, and a failed response quotes any error."""
    sentences = len(re.split(r"(?<=[.?!])\s+", _QUOTED.sub("name", str(warning))))
    return (
        sentences == 2 or isinstance(warning, FailedResponseWarning) or (sentences == 1 and isinstance(warning, _NOTES))
    )
