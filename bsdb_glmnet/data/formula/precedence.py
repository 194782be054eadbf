"""The code in a term, as Python that groups its operators as R does.

Python agrees with R on arithmetic and comparisons. The other operators become calls, from the loosest to the tightest.
"""

import ast
from collections.abc import Callable
from keyword import iskeyword
from typing import Any, NamedTuple

from bsdb_glmnet.data.formula.operators import OPERATORS, as_multiplicand, as_number, compared

HELPERS: dict[str, Any] = {
    "_operators": OPERATORS, "_as_number": as_number, "_as_multiplicand": as_multiplicand, "_compared": compared,
}  # fmt: skip
_COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_AS_IN_PYTHON = ("==", "!=", "<", ">", "<=", ">=", "+", "-", "*", "/", "//", "%", "@")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Word(NamedTuple):
    """A sign is `binary` if an operand stands before it."""

    text: str
    binary: bool = False


def _around(words: list[Word], divides: Callable[[Word], bool]) -> str | None:
    """The code between the words that divide it, each part translated by itself. None if no word does."""
    cuts = [place for place, word in enumerate(words) if divides(word)]
    if not cuts:
        return None
    code = _grouped(words[: cuts[0]])
    for cut, stop in zip(cuts, [*cuts[1:], len(words)], strict=True):
        code += f" {words[cut].text} {_grouped(words[cut + 1 : stop])}"
    return code


def _called(words: list[Word], *signs: str) -> str | None:
    """The last of these operators as a call, so that they group from the left. None if there is none."""
    for place in reversed(range(len(words))):
        if (sign := words[place].text) in signs:
            return f"_operators[{sign!r}](({_operand(words[:place])}), ({_operand(words[place + 1 :])}))"
    return None


def _negated(words: list[Word]) -> str | None:
    """`!` takes all that follows it."""
    for place, word in enumerate(words):
        if word.text == "!":
            return _grouped([*words[:place], Word(f"_operators['!']({_operand(words[place + 1 :])})")])
    return None


def _operand(words: list[Word]) -> str:
    if not words:
        raise SyntaxError("an operator lacks its operand")
    return _grouped(words)


def _grouped(words: list[Word]) -> str:
    """For words without brackets."""
    return (
        _around(words, lambda word: word.text in (",", "=", " : ") or _is_keyword(word.text))
        or _called(words, "|")
        or _called(words, "&")
        or _negated(words)
        or _around(words, lambda word: word.binary and word.text in _AS_IN_PYTHON)
        or _called(words, "%%", "%/%", "%in%")
        or _called(words, ":")
        or " ".join(word.text for word in words)
    )


def _is_keyword(text: str) -> bool:
    return iskeyword(text) and text not in ("True", "False", "None")


def _bracketed(words: list[Word]) -> str:
    """Each bracket is translated when it closes, and is then one word."""
    levels: list[list[Word]] = [[Word("(")]]
    for word in words:
        inside = levels[-1]
        if word.text in _CLOSING:
            levels.append([word])
        elif word.text == _CLOSING[inside[0].text] and len(levels) > 1:
            levels.pop()
            levels[-1].append(Word(inside[0].text + _grouped(inside[1:]) + word.text))
        elif word.text == ":" and (inside[0].text != "(" or any(each.text == "lambda" for each in inside)):
            inside.append(Word(" : "))  # Python's, of a slice, a dict or a lambda
        else:
            inside.append(word)
    if len(levels) > 1:
        raise SyntaxError("a bracket is not closed")
    return _grouped(levels[0][1:])


def _call(function: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(function, ast.Load()), list(arguments), [])


class _ArithmeticOfR(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        operand = "_as_multiplicand" if isinstance(node.op, ast.Mult) else "_as_number"
        return ast.BinOp(_call(operand, node.left), node.op, _call(operand, node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        signed = isinstance(node.op, ast.USub | ast.UAdd)
        return ast.UnaryOp(node.op, _call("_as_number", node.operand)) if signed else node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if len(node.ops) > 1 or type(node.ops[0]) not in _COMPARISONS:
            return node
        return _call("_compared", ast.Constant(_COMPARISONS[type(node.ops[0])]), node.left, node.comparators[0])


def as_python(words: list[Word]) -> str:
    """Code that needs the `HELPERS`. Raises SyntaxError."""
    return ast.unparse(_ArithmeticOfR().visit(ast.parse(_bracketed(words).strip(), mode="eval")))
