"""For the site's reference: show a default's value, where the source names a private constant."""

from importlib import import_module

import griffe


class DefaultValues(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        for each in func.parameters:
            if isinstance(each.default, griffe.ExprName) and func.package.name == "bsdb_glmnet":
                constant = getattr(import_module(func.module.path), each.default.name, None)
                if isinstance(constant, str | int | float | tuple):
                    each.default = repr(constant)
