"""What was released keeps working: its names, the places and defaults of its arguments, and its numbers.

Additions pass. Older saved fits are opened in tests/cli/test_fit.py and the R package's test-methods.R.
"""

import json

import pytest

from tests import surface
from tests.helpers import DATA, TOEPLITZ, assert_holds, execute

SAME_NUMBER = {"rel": 1e-6, "abs": 1e-7}  # a tenth of a millionth is under 1e-6 of every recorded standard error
RELEASES = ("0.1", "0.2", "0.3", "0.4")


def released(part):
    """Less the groups' numbers of 0.3, which docs/upgrading.md lists as moved."""
    found = {release: json.loads((DATA / "released" / release / f"{part}.json").read_text()) for release in RELEASES}
    for name, numbers in found["0.3"].items():
        if name.startswith("family="):
            del numbers["sizes"], numbers["signals"]
    return found


def broken(old, new, path=()):
    """A sentence for each promise of `old` that `new` does not keep."""
    where = " > ".join(path)
    if not isinstance(old, dict):
        same = pytest.approx(old, **SAME_NUMBER) if isinstance(old, float | list) else old
        return [] if new == same else [f"{where} was {old}, and is {new}"]
    found = []
    for key, promise in old.items():
        if key in new:
            found += broken(promise, new[key], (*path, key))
        elif key != "required":  # an argument may become optional
            found.append(f"{where} has lost {key}")
    if path[-1:] == ("takes",):
        demanded = [name for name in new if new[name].get("required") and not old.get(name, {}).get("required")]
        found += [f"{where} now requires {name}" for name in demanded]
    return found


@pytest.mark.parametrize("part", ["python", "members", "shell", "results"])
def test_python_and_the_shell_keep_their_promises(part):
    assert broken(released(part), dict.fromkeys(RELEASES, surface.PARTS[part]())) == []


@pytest.mark.r
def test_r_keeps_its_promises(r_environment):
    assert broken(released("r"), dict.fromkeys(RELEASES, surface.r_package(r_environment))) == []


@pytest.mark.parametrize("name", ["fit_1_from_0.2.json", "fit_1_from_0.4.json"])
def test_a_fits_json_keeps_its_fields_and_numbers(shell, name):
    command = "fit --targets x1,x2,x5 --tuning adaptive --contrast x1=1,x2=-1 --group x1,x2"
    done = shell(*command.split(), TOEPLITZ, "--response", "y", "--format", "json")
    assert_holds(json.loads(done.out), json.loads((DATA / "formats" / name).read_text()))


def test_the_groups_json_keeps_its_fields_and_its_clearest_groups(shell):
    new = json.loads(shell("groups", TOEPLITZ, "--response", "y", "--format", "json").out)
    old = json.loads((DATA / "formats" / "groups_1.json").read_text())
    for document in (new, old):
        groups = sorted(document["groups"], key=lambda each: each["lead"])
        document["groups"] = [each | {name: type(each[name]) for name in ("p_adjusted", "p_signal")} for each in groups]
    assert_holds(new, old)


def test_the_json_of_groups_on_a_genome_keeps_its_fields_and_numbers(shell):
    new = json.loads(
        shell("groups", DATA / "formats" / "markers.bed", "--response", "PHENOTYPE", "--format", "json").out
    )
    assert_holds(new, json.loads((DATA / "formats" / "groups_1_from_0.4.json").read_text()))


@pytest.mark.r
def test_a_saved_fit_and_groups_keep_their_map(r_environment):
    code = (
        "library(bsdb); pdf(NULL); saved <- readRDS(commandArgs(TRUE)); plot(saved$groups); plot(saved$fit, 'pvalues')"
    )
    code += "; cat(as.data.frame(saved$fit)$position[3], as.data.frame(saved$groups)$position)"
    done = execute("Rscript", "-e", code, DATA / "formats" / "fit_3_and_groups_2_with_markers.rds", env=r_environment)
    assert done.stdout == "3000 3000", done.stderr


@pytest.mark.r
@pytest.mark.parametrize("name", ["groups_1.rds", "groups_2.rds"])
def test_saved_groups_open_in_r(r_environment, name):
    code = "library(bsdb); pdf(NULL); found <- readRDS(commandArgs(TRUE)); plot(found); print(found); "
    code += "cat(as.data.frame(found)$lead)"
    done = execute("Rscript", "-e", code, DATA / "formats" / name, env=r_environment)
    leads = [each["lead"] for each in json.loads((DATA / "formats" / "groups_1.json").read_text())["groups"]]
    assert f"Found {len(leads)} groups" in done.stdout, done.stderr
    assert sorted(done.stdout.splitlines()[-1].split()) == sorted(leads)


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda x, y=1, z=2, *, a=3, b=4, **more: 0, None),
        (lambda x=None, y=1, a=3, **more: 0, None),
        (lambda x, z=2, y=1, *, a=3, **more: 0, "y > place was 1, and is 2"),
        (lambda x, *, y=1, a=3, **more: 0, "y has lost place"),
        (lambda x, y=2, *, a=3, **more: 0, "y > default was 1, and is 2"),
        (lambda x, y=1, **more: 0, "has lost a"),
        (lambda x, y=1, *, a=3: 0, "has lost more"),
        (lambda x, y=1, *, a=3, b, **more: 0, "now requires b"),
    ],
)
def test_the_comparison_passes_additions_and_fails_breaks(later, fault):
    old, new = ({"takes": surface.arguments_of(each)} for each in (lambda x, y=1, *, a=3, **more: 0, later))
    assert [sentence.endswith(fault) for sentence in broken(old, new)] == [True] * bool(fault)


def test_the_comparison_fails_a_number_that_moved():
    assert broken({"params": [4.0, 0.2]}, {"params": [4.0, 0.2 + 1e-9]}) == []
    assert broken({"params": [4.0, 0.2]}, {"params": [4.0, 0.2 + 1e-5]})
    assert broken({"params": [4.0, 0.2]}, {"params": [4.0, float("nan")]})
