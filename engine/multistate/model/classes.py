"""Which policies each class takes, and the model and policy that they then have."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from engine import limits, schema
from engine.columns import Columns, Key
from engine.multistate.model.groups import Group, PolicyClass
from engine.multistate.model.policy import Policy
from engine.multistate.model.settings import Model
from engine.problems import InputError, Place, Problem, suggestion, undotted
from engine.settings import Settings
from engine.validating import validate

# All classes share the states, the moves between them, and the random multipliers
_RATES = ("formula", "constants", "table", "multiplier", "estimate")
_LEVELS = {"premium_scale": 1.0, "benefit_scale": 1.0, "initial_capital": 0.0}
_MOST_COMPARED = 2_000


class _Design(Settings):
    model: Model
    policy: Policy


@dataclass(frozen=True, eq=False)
class Product:
    """The model and policy of the rows that take just these classes. Its levels are on top of the base's."""

    classes: dict[str, PolicyClass]
    model: Model
    policy: Policy

    @property
    def name(self) -> str:
        return ", ".join(self.classes) or "No class"

    @cached_property
    def claim(self) -> np.ndarray:
        """Whether each state is a claim state."""
        return np.array([state in self.policy.claim_states for state in self.model.states])

    def placed(self, problem: Problem) -> Problem:
        """A problem with a setting that a class changes belongs to that class."""
        changes = [(name, path) for name, own in reversed(self.classes.items()) for path in own.set]
        for name, path in sorted(
            changes, key=lambda pair: undotted(pair[1]) != problem.place[: len(undotted(pair[1]))]
        ):
            place = undotted(path)
            shared = min(len(place), len(problem.place), 3)
            if shared and place[:shared] == problem.place[:shared]:
                same = place == problem.place[: len(place)]
                message, rest = (
                    (problem.message, problem.place[len(place) :]) if same else (f"with this, {problem}", ())
                )
                return Problem(("classes", name, "set", path, *rest), message, problem.warning)
        return problem


def combinations(columns: list[np.ndarray], rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The first row with each distinct combination of values, and which combination each row has."""
    varied = [column for column in columns if rows > 1 and (column != column[0]).any()]
    if not varied:
        return np.zeros(min(rows, 1), np.int64), np.zeros(rows, np.int64)
    order = np.lexsort(varied[::-1])
    starts = np.zeros(rows, bool)
    starts[0] = True
    for column in varied:
        ordered = column[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    which = np.empty(rows, np.int64)
    which[order] = np.cumsum(starts) - 1
    return order[starts], which


def _key(book: Columns, name: str) -> Key | None:
    attributes = book.within("attributes")
    for attribute in sorted(attributes, key=lambda attribute: attribute != name):
        if attribute.casefold() == name.casefold():
            return "attributes", attribute
    return (name,) if name in Group.model_fields and name not in ("attributes", "multipliers") else None


def _comparable(value: Any) -> str | float | None:
    """A code such as 1 matches whether it was read as text or as a number."""
    if value is None or isinstance(value, bool):
        return value if value is None else str(value).lower()
    try:
        number = float(value)
    except ValueError:
        number = np.nan
    return number if np.isfinite(number) else " ".join(str(value).casefold().split())


def _band(values: np.ndarray, band: dict[str, Any], place: Place) -> np.ndarray:
    if not band or set(band) - {"from", "below"} or any(type(edge) not in (int, float) for edge in band.values()):
        raise InputError("a band has the numbers 'from' and 'below', or one of them", place)
    return np.asarray((values >= band.get("from", -np.inf)) & (values < band.get("below", np.inf)))


def members(book: Columns, own: PolicyClass) -> np.ndarray:
    """Whether the class takes each row. Places in errors are within the class."""
    taken = np.ones(len(book), bool)
    for name, wanted in own.where.items():
        if (key := _key(book, name)) is None:
            return np.zeros(len(book), bool)
        default = Group.model_fields[name].default if len(key) == 1 else None
        default = default if isinstance(default, int | float) else None
        values, which = book.distinct(key)
        values = [_comparable(default if value is None else value) for value in values]
        matches = np.zeros(len(values), bool)
        for choice in wanted if isinstance(wanted, list) else [wanted]:
            if isinstance(choice, dict):
                matches |= _band(
                    np.array([v if isinstance(v, float) else np.nan for v in values]), choice, ("where", name)
                )
            elif isinstance(choice, list):
                raise InputError("this must be a value, a list of values or a band", ("where", name))
            else:
                target = _comparable(choice)
                matches |= np.array([value == target for value in values])
        taken &= matches[which]
    return taken


def _leaves(place: Place, value: Any) -> Iterator[tuple[Place, Any]]:
    """A table that stands for a whole section, spelt out as far as a transition's or the policy's own settings."""
    depth = 4 if place[:1] == ("model",) else 2
    if len(place) < depth and isinstance(value, dict) and value != schema.REMOVE:
        for key, item in value.items():
            yield from _leaves((*place, key), item)
    else:
        yield place, value


def changed(document: dict[str, Any], place: Place, value: Any) -> dict[str, Any]:
    """A model and policy, with one of a class's changes."""
    root = schema.root(_Design)
    if place[:1] in (("model",), ("policy",)):
        root.at(place)
    if place[:2] == ("model", "transitions") and len(place) > 3:
        if place[3] not in _RATES:
            if schema.get(root, document, place) == value:
                return document
            raise InputError(
                f"a class may change a transition's rates, but not its '{place[3]}': all classes share that"
            )
        if len(place) == 4 and place[3] in ("formula", "table") and value != schema.REMOVE:
            replaced = ["table"] if place[3] == "formula" else ["formula", "constants", "estimate"]
            for field in replaced:
                document = schema.put(root, document, (*place[:3], field), None)
    elif place[:1] != ("policy",) or len(place) < 2:
        raise InputError("a class may change only a transition's rates, and what is under policy")
    if place == ("policy", "end_age"):
        document = schema.put(root, document, ("policy", "term"), None)
    return schema.override(root, document, place, value)


def _product(base: dict[str, Any], classes: dict[str, PolicyClass]) -> Product:
    document = base
    for name, own in classes.items():
        for path, given in own.set.items():
            try:
                for place, value in _leaves(undotted(path), given):
                    document = changed(document, place, value)
            except InputError as error:
                raise InputError(error.problems[0].message, ("classes", name, "set", path)) from None
    try:
        design = validate(_Design, document)
    except InputError as error:
        placing = Product(classes, Model(states=["any"]), Policy())
        raise InputError(map(placing.placed, error.problems)) from None
    return Product(classes, design.model, design.policy)


def _near_misses(book: Columns, classes: Mapping[str, PolicyClass], taken: dict[str, np.ndarray]) -> Iterator[Problem]:
    """Values in the book that no class names, and that are nearly one which a class does."""
    named: dict[Key, dict[str, tuple[Place, str]]] = {}
    for name, own in classes.items():
        for field, wanted in own.where.items():
            place: Place = ("classes", name, "where", field)
            if (key := _key(book, field)) is None:
                hint = suggestion(field, book.within("attributes"))
                yield Problem(place, f"no policy has an attribute '{field}'{hint}", warning=True)
                continue
            for choice in wanted if isinstance(wanted, list) else [wanted]:
                if isinstance(choice, str) and isinstance(text := _comparable(choice), str):
                    named.setdefault(key, {}).setdefault(text, (place, choice))
        if not taken[name].any():
            yield Problem(("classes", name, "where"), "this class takes no policy", warning=True)
    for key, texts in named.items():
        values, which = book.distinct(key)
        for number, value in enumerate(values[:_MOST_COMPARED]):
            if not isinstance(text := _comparable(value), str) or text in texts:
                continue
            near = get_close_matches(text, texts, n=1, cutoff=0.82)
            near += [known for known in texts if (len(known) == 1 or len(text) == 1) and known[:1] == text[:1]]
            if near and not _opposites(text, near[0]) and len(rows := np.flatnonzero(which == number)):
                place, choice = texts[near[0]]
                others = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
                row = f"row {book.names[rows[0]]}{others}"
                message = f"'{value}' is nearly '{choice}', but this class does not take it ({row})"
                yield Problem(place, message, warning=True)


def _opposites(a: str, b: str) -> bool:
    """Such as smoker and non-smoker, or class 1 and class 2: alike in spelling, and meant to differ."""
    short, long = sorted((a, b), key=len)
    negated = long.endswith(short) and long.removesuffix(short).strip(" -_") in (
        "non",
        "not",
        "no",
        "un",
        "ex",
        "fe",
        "wo",
    )
    return negated or (len(a) == len(b) > 2 and a[:-1] == b[:-1] and not a[-2:].isalpha())


def replaced_multipliers(model: Model, classes: Mapping[str, PolicyClass]) -> Iterator[Problem]:
    """A variant that scales a transition would otherwise miss such a class unremarked."""
    for name, own in classes.items():
        for path in own.set:
            match undotted(path):
                case ("model", "transitions", str(move), "multiplier") if move in model.transitions:
                    if (multiplier := model.transitions[move].multiplier) != 1:
                        message = (
                            f"this takes the place of the model's multiplier of {100 * multiplier:g}% on '{move}'; for "
                            "both to apply, give the class's rating as a constant in the formula"
                        )
                        yield Problem(("classes", name, "set", path), message, warning=True)


def products(
    model: Model, policy: Policy, book: Columns, classes: Mapping[str, PolicyClass]
) -> tuple[list[Product], np.ndarray, list[Problem]]:
    """Each combination of classes that some row takes, which one each row has, and warnings."""
    plain = Product({}, model, policy.model_copy(update=_LEVELS))
    if not classes:
        return [plain], np.zeros(len(book), np.int64), []
    taken = {}
    for name, own in classes.items():
        try:
            taken[name] = members(book, own)
        except InputError as error:
            raise InputError(problem.within("classes", name) for problem in error.problems) from None
    firsts, which = combinations(list(taken.values()), len(book))
    if len(firsts) > limits.RATE_SETS:
        message = f"the classes combine in {len(firsts):,} ways, past the limit of {limits.RATE_SETS:,}; band them"
        raise InputError(message, ("classes",))
    base = {"model": schema.plain(model), "policy": schema.plain(policy)}
    base["policy"] = {field: value for field, value in base["policy"].items() if field not in _LEVELS}
    found = []
    for row in firsts:
        own_classes = {name: own for name, own in classes.items() if taken[name][row]}
        found.append(_product(base, own_classes) if own_classes else plain)
    for name, own in classes.items():
        if not taken[name].any():  # its mistakes should not wait for the first policy that it takes
            earlier = dict(takewhile(lambda pair, name=name: pair[0] != name, classes.items()))  # type: ignore[misc]
            try:
                _product(base, {name: own})
            except InputError:
                _product(base, earlier | {name: own})
    return found, which, list(_near_misses(book, classes, taken))
