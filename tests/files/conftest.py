import pytest

from tests.helpers import DATA


@pytest.fixture
def fit(shell, tmp_path):
    """Runs `bsdb fit` on a file with this content."""

    def run(content, *options, response="y"):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return shell("fit", tmp_path / "data", "--response", response, "--format", "csv", "--n-jobs", 1, *options)

    return run


@pytest.fixture
def second(tmp_path):
    """Writes a response file, and gives the option that names it."""

    def write(content):
        (tmp_path / "second").write_bytes(content.encode() if isinstance(content, str) else content)
        return "--response-file", tmp_path / "second"

    return write


@pytest.fixture
def among_samples(monkeypatch):
    monkeypatch.chdir(DATA / "files")
