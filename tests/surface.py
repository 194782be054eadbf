"""What a version promises, as plain data.

`python tests/surface.py FOLDER`, with a release installed in Python and R, writes that release's record. Later
releases add to it, so an earlier one needs the version of this file that wrote its record.
"""

import builtins
import inspect
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bsdb_glmnet as package
from bsdb_glmnet.cli.main import bsdb as command_group

HERE = Path(__file__).parent
TARGETS = [0, 1, 3, 4, 150]  # strong, weak and zero coefficients
DESIGNS = ("identity", "circulant")
VARIANTS = [
    *(
        {"tuning": tuning, "method": method}
        for tuning in ("paper", "cv", "adaptive")
        for method in ("bsdb", "mdb", "db")
    ),
    {"robust": True},
    {"bootstrap": 30},
    {"split": True},
    {"controls": [7], "intercept": False, "standardize": False},
    {"lam": 0.4, "lam_node": 0.3, "sigma": 1.0},
]


def arguments_of(function):
    """Each argument's place, if it can be given by position, and its default, if it has one."""
    found = {}
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        found[name] = {"place": place} if each.kind <= each.POSITIONAL_OR_KEYWORD else {}
        if each.default is each.empty:
            found[name]["rest" if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) else "required"] = True
        elif type(each.default) is not object:  # a private marker for "not given"
            found[name]["default"] = repr(each.default)
    return found


def _public(names):
    return sorted(name for name in names if not name.startswith("_"))


def _is_ours(item):
    return getattr(item, "__module__", "").startswith(package.__name__)


def _class(kind):
    bases = [base.__name__ for base in kind.__mro__[1:-1]]
    methods = {name: inspect.getattr_static(kind, name) for name in _public(dir(kind))}
    found = {
        "bases": {name: True for name in bases if hasattr(package, name) or hasattr(builtins, name)},
        "methods": {
            name: {"takes": arguments_of(item)}
            for name, item in methods.items()
            if inspect.isfunction(item) and _is_ours(item)
        },
    }
    if kind.__name__ in ("BSDBRegressor", "BSDBClassifier", "HdiFit", "Sample"):  # a user has reason to construct these
        found["takes"] = arguments_of(kind)
    return found


def python_names():
    items = {name: getattr(package, name) for name in package.__all__}
    return {
        name: _class(item) if inspect.isclass(item) else {"takes": arguments_of(item)} for name, item in items.items()
    }


def _members(item):
    if isinstance(item, pd.DataFrame):
        return {str(name): place for place, name in enumerate(item.columns)}
    foreign = {name for base in type(item).__mro__ if not _is_ours(base) for name in vars(base)}
    return {name: True for name in _public(set(dir(item)) - foreign) if not name.startswith("set_")}


def result_members():
    """The attributes of each kind of result, and the columns of each table."""
    sample = package.simulate_design(n=40, p=50, seed=1)
    X, y = sample.X, sample.y
    fit, projected = package.bsdb(X, y, seed=1), package.lasso_proj(X, y, lam=0.3, lam_node=0.3, seed=1)
    results = {
        "bsdb": fit,
        "diagnostics": fit.diagnostics,
        "to_frame": fit.to_frame(),
        "conf_int": fit.conf_int(),
        "contrast": fit.contrast([1, -1] + [0] * 48),
        "group_test": fit.group_test([0, 1]),
        "lasso_proj": projected,
        "compare": package.compare(fit, projected),
        "read_hdi": package.read_hdi(HERE / "data" / "hdi" / "toeplitz_default.csv"),
        "scaled_lasso": package.scaled_lasso(X, y),
        "simulate_design": sample,
        "check_coverage": package.check_coverage(X, replications=2, tunings=["paper"], seed=1),
        "BSDBRegressor": package.BSDBRegressor(targets=[0]).fit(X, y),
        "BSDBClassifier": package.BSDBClassifier(targets=[0]).fit(X, y > 0),
        "boot_lasso_proj": package.boot_lasso_proj(X, y, Z=projected.Z, B=20, boot_shortcut=True, seed=1),
        "find_groups": (groups := package.find_groups(X, y)),
        "groups to_frame": groups.to_frame(),
        "groups members": groups.members(),
        "groups all": groups.to_frame(all=True),
        "ridge_proj": package.ridge_proj(X, y, seed=1),
        "multi_split": package.multi_split(X, y, B=4, seed=1),
        "stability": package.stability(X, y, 1, B=4, seed=1),
        "read_genotypes": package.read_genotypes(HERE / "data" / "formats" / "markers.bed"),
        "cluster_group_test": projected.cluster_group_test(),
    }
    return {
        name: dict.fromkeys(item.index, True) if isinstance(item, pd.Series) else _members(item)
        for name, item in results.items()
    }


def _shell_parameter(parameter):
    default = parameter.default if isinstance(parameter.default, bool | int | float | str) else None
    is_flag = getattr(parameter, "is_flag", False)
    return {
        # Versions of click differ in whether a plain flag's default is False or unset.
        "default": bool(default) if is_flag and not parameter.secondary_opts else default,
        "values": 0 if is_flag else parameter.nargs,
        "choices": dict.fromkeys(getattr(parameter.type, "choices", ()), True),
    } | {key: True for key in ("required", "multiple") if getattr(parameter, key)}


def shell_commands():
    found = {}
    for name, command in {"": command_group, **command_group.commands}.items():
        positional = [each for each in command.params if each.param_type_name == "argument"]
        arguments = {f"argument {place + 1}": _shell_parameter(each) for place, each in enumerate(positional)}
        for each in command.params:
            if each not in positional:
                arguments |= dict.fromkeys([*each.opts, *each.secondary_opts], _shell_parameter(each))
        found[f"bsdb {name}".strip()] = {"takes": arguments}
    return found


def r_package(environment=None):
    done = subprocess.run(["Rscript", HERE / "surface.R"], capture_output=True, text=True, check=False, env=environment)
    assert done.returncode == 0, done.stderr
    found = {}
    for line in done.stdout.splitlines():
        *path, key, kind, value = line.split("\t")
        level = found
        for step in path:
            level = level.setdefault(step, {})
        level[key] = {"character": str, "numeric": float, "integer": int, "logical": lambda _: True}[kind](value)
    return found


def _numbers(**values):
    return {name: np.ravel(value).astype(float).tolist() for name, value in values.items()}


def _sample(*design, **sizes):
    sample = package.simulate_design(*design, **sizes, seed=1)
    return sample.X, sample.y


def _linear_cases():
    """Correlated columns in each shape for which the adaptive tuning has rules, and each kind of row."""
    X, y = _sample("toeplitz", rho=0.8, n=120, p=160)
    rows = np.arange(len(y))
    frame = pd.DataFrame(X).add_prefix("v").assign(y=y + rows % 4, g=np.array(list("abcd"))[rows % 4])
    return {
        "correlated": (X, y, {}),
        "robust": (X, y, {"robust": True}),
        "weights": (X, y, {"weights": 1 + rows % 3}),
        "cluster": (X, y + np.sin(rows // 3), {"cluster": rows // 3}),
        "controls": (X, y, {"controls": list(range(20, 40))}),
        "formula": ("y ~ . + v0:v1 + I(v2^2)", frame, {"targets": ["v0", "v4", "g", "v0:v1"]}),
        "two rows a column": (X[:, :50], y, {}),
        "five rows a column": (X[:, :20], y, {}),
        "many rows": (*_sample("toeplitz", n=300, p=400), {}),
        "equicorrelated": (*_sample("equicorrelated", s=8, weak=4), {}),
    }


def _results_since_second_release():
    found = {}
    for name, (X, y, options) in _linear_cases().items():
        for tuning in ("paper", "adaptive"):
            fit = package.bsdb(X, y, tuning=tuning, seed=2, **({"targets": TARGETS[:4]} | options))
            found[f"{name} tuning={tuning}"] = _numbers(
                params=fit.params, bse=fit.bse, limits=fit.conf_int(), fitted=fit.fittedvalues[:3]
            )
    X, y = _sample(n=60, p=30)
    events = y + 5 * np.sin(np.arange(len(y))) > 0
    fits = {
        "logistic maximum likelihood": package.bsdb(X[:, :5], events, family="binomial", lam=0, lam_node=0),
        "lasso_proj binomial": package.lasso_proj(X, events, family="binomial", seed=2),
        "boot_lasso_proj": package.boot_lasso_proj(X, y, B=40, boot_shortcut=True, seed=2),
    }
    return found | {name: _numbers(params=fit.params[:5], limits=fit.conf_int()[:5]) for name, fit in fits.items()}


def _results_since_third_release():
    X, y = _sample("toeplitz", rho=0.8, n=120, p=160)
    eta, rng, found = (y - y.mean()) / y.std(), np.random.default_rng(1), {}
    responses = {
        "gaussian": y,
        "binomial": rng.logistic(3 * eta) > 0,
        "poisson": rng.poisson(np.exp(eta)),
        "quasipoisson": rng.poisson(rng.gamma(2, np.exp(eta))),
        "cox": np.column_stack([rng.exponential(np.exp(-2 * eta)), rng.random(len(y)) < 0.8]),
    }
    for family, response in responses.items():
        fit = package.bsdb(X, response, targets=TARGETS, family=family, tuning="adaptive")
        groups = package.find_groups(X, response, family=family).to_frame()
        found[f"family={family}"] = _numbers(
            params=fit.params, bse=fit.bse, sizes=groups["size"], signals=np.log(groups["p_signal"])
        )
    return found


def _results_since_fourth_release():
    X, y = _sample("toeplitz", rho=0.8, n=120, p=160)
    rows, rng, found = np.arange(len(y)), np.random.default_rng(1), {}
    stop = 1 + rng.exponential(np.exp(-(y - y.mean()) / y.std()))
    cases = {
        "plain rows": (y, {}),
        "time": (y, {"time": rows}),
        "two ways": (y, {"cluster": pd.DataFrame({"a": rows // 4, "b": rows % 30})}),
        "kinship": (y + 2 * rng.standard_normal(40)[rows // 3], {"kinship": np.kron(np.eye(40), 0.5 + np.eye(3) / 2)}),
        "late entry": (np.column_stack([rng.random(len(y)), stop, rows % 5 > 0]), {"family": "cox"}),
    }
    for name, (response, options) in cases.items():
        fit = package.bsdb(X, response, targets=TARGETS, tuning="adaptive", **options)
        groups = package.find_groups(X, response, **options).to_frame()
        sizes = {key: groups[key] for key in ("size", "estimate", "conf_low")}
        found[name] = _numbers(params=fit.params, bse=fit.bse, signals=np.log(groups["p_signal"]), **sizes)
    fit = package.bsdb(X, y, combinations={"sum": {"x1": 1, "x2": 1}}, tuning="adaptive")
    found["combinations"] = _numbers(limits=fit.conf_int(), new=fit.predict(X[:2], interval="confidence"))
    return found | {"ridge_proj": _numbers(pvalues=package.ridge_proj(X, y, seed=2).pvalues[5:10])}


def results():
    found = _results_since_second_release() | _results_since_third_release() | _results_since_fourth_release()
    for design in DESIGNS:
        X, y = _sample(design)
        for options in VARIANTS:
            fit = package.bsdb(X, y, targets=TARGETS, seed=2, **options)
            label = " ".join([design, *(f"{name}={value}" for name, value in options.items())])
            found[label] = _numbers(params=fit.params, bse=fit.bse, sigma=fit.sigma, lam=fit.lam)
        fit, scaled = package.bsdb(X, y, targets=TARGETS, seed=2), package.scaled_lasso(X, y)
        found[f"{design} joint"] = _numbers(
            limits=fit.conf_int(0.1),
            adjusted=fit.to_frame()["p_adjusted"],
            simultaneous=fit.conf_int(simultaneous=True),
            contrast=fit.contrast([1, -1, 0, 0, 0])[["estimate", "std_error"]],
            group=fit.group_test(fit.params.index[2:])["p_value"],
        )
        found[f"{design} scaled_lasso"] = _numbers(params=scaled.params.iloc[TARGETS], sigma=scaled.sigma)
    X, y = _sample(n=40, p=50)
    projected = package.lasso_proj(X, y, seed=2)
    found["lasso_proj"] = _numbers(params=projected.params[:5], bse=projected.bse[:5])
    return found


PARTS = {"python": python_names, "members": result_members, "shell": shell_commands, "results": results, "r": r_package}


def _as_json(value, depth=0):
    """Whatever fits on a line gets one."""
    if not isinstance(value, dict) or len(json.dumps(value)) < 110:
        return json.dumps(value)
    lines = [f"{' ' * (depth + 1)}{json.dumps(key)}: {_as_json(item, depth + 1)}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", package.ReliabilityWarning)
    for part, describe in PARTS.items():
        Path(sys.argv[1], f"{part}.json").write_text(_as_json(describe()) + "\n")
