"""The kinds of row that exceptions.py may hold."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Valid:
    """The registry cannot promise it, but the field is null or valid wherever it occurs."""


@dataclass(frozen=True)
class Ignored:
    """Never read."""


@dataclass(frozen=True)
class IfEquals:
    """Read only if a sibling has one of these values."""

    sibling: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class IfSet:
    """Read only if one of these siblings is non-zero, or has `bit` where one is given."""

    siblings: tuple[str, ...]
    bit: str | None = None


@dataclass(frozen=True)
class IfRule:
    """Read only if this function in trace_format/codec/rules/ says so."""

    function: str


@dataclass(frozen=True)
class Part:
    """This function in trace_format/codec/rules/ names the bytes that Vulkan reads or writes."""

    function: str


@dataclass(frozen=True)
class Superseded:
    """Flags that are ignored if this member of a struct in the chain gives wider ones."""

    link: str
    member: str


@dataclass(frozen=True)
class Whole:
    """Vulkan reads or writes every byte of it, for this reason."""

    reason: str


@dataclass(frozen=True)
class Data:
    """This function in trace_format/codec/rules/ supplies the elements, of type `element`."""

    function: str
    element: str | None = None
    part: Part | None = None


@dataclass(frozen=True)
class Sized:
    """The registry omits the length, which is this sibling."""

    sibling: str


@dataclass(frozen=True)
class Address:
    """Only the pointer's value is recorded."""


@dataclass(frozen=True)
class WholeUnion:
    """A union without a selector, recorded as its largest member. Each use needs a row too."""

    member: str


Condition = Ignored | IfEquals | IfSet | IfRule
Decision = Condition | Valid | Part | Superseded | Whole | Data | Sized | Address | WholeUnion


def rows(decision: Decision, *fields: str) -> dict[str, Decision]:
    return dict.fromkeys(fields, decision)


def own_rules(owner: str, **functions: str) -> dict[str, Decision]:
    return {f"{owner}.{field}": IfRule(function) for field, function in functions.items()}
