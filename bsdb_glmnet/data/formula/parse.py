"""A formula's text as its responses, variables and terms."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos import tokenize
from formulaic.parser.types import Token

from bsdb_glmnet.data.formula.expression import PIECE, Expression, column_called
from bsdb_glmnet.data.one_clustering import two_way_error
from bsdb_glmnet.errors import InputError
from bsdb_glmnet.phrasing import option, quoted

_CALL = re.compile(r"([\w.]+)\((.*)\)", re.DOTALL)
# formulaic copies all the terms so far at each +, so a sum of thousands goes to it in brackets of 128.
_LONG_SUM = re.compile(r"(?<= \+ )(?:v\d+ \+ ){127}v\d+(?= \+ )")
_WRAPPED = re.compile(r"(?:I|c|C|cbind|factor|as\.factor)?\((.+)\)|\[(.+)\]", re.DOTALL)
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_REFUSED = {
    "offset": "offset() is not supported. Subtract it from the response.",
    "Surv": "The response is a survival time, and there is no survival model here.",
}


@dataclass(frozen=True)
class Column:
    """A variable that is a column as it stands."""

    name: Hashable


Source = Column | Expression


@dataclass(frozen=True)
class Formula:
    """Each term holds places among the `variables`. `cluster` is what `cluster(id)` names.

    `has_rest` says that `.` is one of the summands, and stands for columns that the formula does not name.
    """

    responses: list[Source]
    variables: list[Source]
    terms: list[tuple[int, ...]]
    intercept: bool
    cluster: Source | None
    has_rest: bool


def columns_in(source: Source) -> list[Hashable]:
    return [source.name] if isinstance(source, Column) else list(source.inputs.values())


def _split(text: str, sign: str) -> list[str]:
    """At each `sign` outside brackets and quotes."""
    cuts, depth = [-1], 0
    for piece in PIECE.finditer(text):
        depth += _DEPTH.get(piece.group(), 0)
        if piece.group() == sign and not depth:
            cuts.append(piece.start())
    return [text[start + 1 : stop].strip() for start, stop in zip(cuts, [*cuts[1:], len(text)], strict=True)]


def _called(text: str) -> tuple[str, str]:
    """The function that the text calls and its arguments, or two empty strings."""
    found = _CALL.fullmatch(text)
    return (found[1], found[2]) if found else ("", "")


def _source(text: str, columns: Mapping[str, Hashable], scope: Mapping[str, Any]) -> Source:
    if (function := _called(text)[0]) in _REFUSED:
        raise InputError(_REFUSED[function])
    parsed = Expression.parsed(text, columns, scope)
    return Column(parsed.inputs[parsed.code]) if parsed.code in parsed.inputs else parsed


def _operands(text: str, signs: str) -> list[str]:
    parts = [text]
    for sign in signs:
        parts = [each for part in parts for each in _split(part, sign)]
    return parts


def _joined(text: str, columns: Mapping[str, Hashable]) -> list[str]:
    """What each operand is: a "variable", a "constant", or the "code" that joins two, as in 10000 * firm + year."""
    if len(parts := _operands(text, ",+-|&:")) > 1:
        return [kind for part in parts for kind in _joined(part, columns)]
    if len(parts := _operands(text, "*/")) > 1:
        kinds = [_joined(part, columns) for part in parts]
        return [kind for each in kinds for kind in (each if "variable" in each else ["code"])]
    if inner := _WRAPPED.fullmatch(text):
        return _joined(inner[1] or inner[2], columns)
    pieces = list(PIECE.finditer(text))
    if len(pieces) == 1 and pieces[0].lastgroup == "text":
        return ["code"]
    named = any(each.lastgroup == "column" or {each[0], each[0].split(".")[0]} & columns.keys() for each in pieces)
    return ["variable" if named and not re.search(r"\b(?:max|min|len)\(", text) else "constant"]


def _cluster(text: str, columns: Mapping[str, Hashable], scope: Mapping[str, Any]) -> Source:
    """As code, firm + year would be a sum."""
    kinds = _joined(text, columns)
    if len(_split(text, ",")) > 1 or (kinds.count("variable") > 1 and "code" not in kinds):
        raise two_way_error()
    return _source(text, columns, scope)


def _tokens(text: str) -> list[Token]:
    """formulaic's, but it would count the brackets in a text such as "(1,2]", and read `- -` as a plus."""
    texts: list[str] = []

    def hide(piece: re.Match[str]) -> str:
        if piece.lastgroup != "text" and not piece.group().startswith("Q("):
            return piece.group()
        texts.append(piece.group())
        return f"_hidden_({len(texts) - 1})"

    tokens = list(tokenize(PIECE.sub(hide, text)))
    for token in tokens:
        if token.kind is Token.Kind.PYTHON:
            token.token = re.sub(r"_hidden_\((\d+)\)", lambda found: texts[int(found[1])], token.token)
    for token, after in pairwise(tokens):
        signs = token.token if token.kind is Token.Kind.OPERATOR else ""
        if "-" in signs[1:] and after.token not in ("0", "1"):
            raise InputError(
                f"The formula has the signs {' '.join(signs)} in a row, and R would then ignore what follows them. "
                "Write one + to add a term, or one - to remove it."
            )
    return tokens


def _summands(tokens: list[Token]) -> list[bool]:
    """Which tokens are added or taken away on their own. Refuses what formulaic would read unlike R."""
    texts = ["+", *(token.token if token.kind is Token.Kind.OPERATOR else "" for token in tokens), "+"]
    if any("|" in text for text in texts):
        raise InputError(
            "Random effects such as (1 | id) are not supported. For errors that allow for dependence within "
            f"groups, use {option('cluster', 'id')}, or cluster(id) in the formula. For matched sets of cases and "
            f"controls, use {option('strata', 'id')}, or strata(id) in the formula, with "
            f"{option('family', 'binomial')}. For a logical or, write I(a | b)."
        )
    depth, alone = 0, []
    for token, before, after in zip(tokens, texts, texts[2:], strict=False):
        depth += _DEPTH[token.token] if token.kind is Token.Kind.CONTEXT else 0
        alone.append(not depth and before[-1:] in ("+", "-") and after[:1] in ("+", "-"))
        if before == "in" and token.kind is Token.Kind.CONTEXT:
            raise InputError("In the formula, %in% must be followed by one variable. Write the term with colons.")
        number = token.kind is Token.Kind.VALUE and token.token != "." and before not in ("^", "**")
        if number and not (alone[-1] and token.token in ("0", "1")):
            raise InputError(
                f"The formula has {token.token} where a variable should be. Put arithmetic in I(), as in I(2 * a), "
                "and an unusual column name in backticks."
            )
    return alone


class _Symbols:
    """formulaic sees each variable as v0, v1, ..., numbered in the order of first mention, which is R's order."""

    def __init__(self) -> None:
        self._places: dict[Column | str, int] = {}
        self.variables: list[Source] = []

    def of(self, source: Source) -> str:
        place = self._places.setdefault(source if isinstance(source, Column) else source.label, len(self._places))
        if place == len(self.variables):
            self.variables.append(source)
        return f"v{place}"

    def spelled_out(self, message: str) -> str:
        def spell(symbol: re.Match[str]) -> str:
            source = self.variables[int(symbol[1])]
            return str(source.name) if isinstance(source, Column) else source.written

        return re.sub(r"\bv(\d+)\b", spell, message)


def _algebra(words: list[str], others: list[str]) -> tuple[list[tuple[int, ...]], bool]:
    """The terms, lowest order first, and whether there is an intercept. `others` are what `.` stands for."""
    text = _LONG_SUM.sub(r"( \g<0> )", " ".join(words))
    found = DefaultFormulaParser().get_terms(text, context={"__formulaic_variables_available__": others})
    products = [[factor.expr for factor in term.factors] for term in found.root]
    terms = [tuple(sorted(int(symbol[1:]) for symbol in product)) for product in products if product != ["1"]]
    return sorted(terms, key=len), ["1"] in products


def parse(text: str, columns: Mapping[str, Hashable], scope: Mapping[str, Any], aside: Collection[Hashable]) -> Formula:
    """`columns` are the data's, by their text. `.` stands for all but the response, the cluster and those `aside`."""
    sides = _split(text, "~")
    if len(sides) != 2 or not all(sides):
        raise InputError("A formula needs a response, one ~ and predictors. Write it as y ~ . or y ~ a + b.")
    function, arguments = _called(sides[0])
    responses = [
        _source(each, columns, scope) for each in (_split(arguments, ",") if function == "cbind" else sides[:1])
    ]
    symbols = _Symbols()
    try:
        tokens = _tokens(sides[1])
        alone = _summands(tokens)
        sources: dict[int, Source] = {}
        clusters: dict[int, Source] = {}
        for place, token in enumerate(tokens):
            if token.kind is Token.Kind.NAME:
                sources[place] = Column(column_called(token.token, columns))
            elif token.kind is Token.Kind.PYTHON and (call := _called(token.token))[0] == "cluster":
                sources[place] = clusters[place] = _cluster(call[1], columns, scope)
            elif token.kind is Token.Kind.PYTHON:
                sources[place] = _source(token.token, columns, scope)
        if len(clusters) > 1:
            raise two_way_error()
        if not all(alone[place] for place in clusters):
            raise InputError("cluster() can appear once in a formula, as a summand of its own: y ~ a + cluster(id).")
        taken = {*aside, *(name for source in responses for name in columns_in(source))}
        taken |= {source.name for source in clusters.values() if isinstance(source, Column)}
        words, others, dots = [], [], []
        for place, token in enumerate(tokens):
            if place in clusters:
                words.append("( cluster - cluster )")  # no term
            elif place in sources:
                words.append(symbols.of(sources[place]))
            else:
                words.append(":" if token.token == "in" else token.token)
            if words[-1] == ".":
                others = [symbols.of(Column(name)) for name in columns.values() if name not in taken]
                dots.append(place)
        terms, intercept = _algebra(words, others)
    except FormulaicError as error:
        reason = symbols.spelled_out(str(error).splitlines()[0]).rstrip(".")
        raise InputError(f"The formula {quoted(text[:200])} cannot be read: {reason}.") from error
    taken |= {name for source in sources.values() for name in columns_in(source)}
    has_rest = len(dots) == 1 and alone[dots[0]] and not taken.issuperset(columns.values())
    return Formula(responses, symbols.variables, terms, intercept, next(iter(clusters.values()), None), has_rest)
