"""The names that people and programs give to columns."""

import hashlib
import re
from collections.abc import Sequence
from itertools import pairwise

# Words for the two ends of an arc. Any source word of a group goes with any of its target words.
_ENDS = [
    ("source src", "target tgt trg dst dest destination sink cible"),
    ("origin orig", "destination dest target"),
    ("from", "to"),
    ("startid", "endid"),
    ("sender", "receiver recipient"),
    ("citing", "cited"),
    ("follower", "followee followed"),
    ("payer", "payee"),
    ("caller", "callee"),
    ("exporter", "importer"),
    ("quelle", "ziel"),
    ("origen origem", "destino"),
]
_PAIRS = [(frozenset(sources.split()), frozenset(targets.split())) for sources, targets in _ENDS]
SOURCE_WORDS = frozenset().union(*(sources for sources, _ in _PAIRS))
TARGET_WORDS = frozenset().union(*(targets for _, targets in _PAIRS))

# These name the ends only beside a word for a node, as in `node1` or `start_station`.
_NUMBERED = [(frozenset([a]), frozenset([b])) for a, b in ("12", "ab", ("start", "end"))]

_COUNTS = {("", "1"), ("", "2"), ("1", "2"), ("a", "b"), ("i", "j")}
"""A 0 counts as nothing."""

_FILLER = re.compile(r"(node|vertex)?(id|idx|index)?")
_GLUED = re.compile(rf"({'|'.join(sorted(SOURCE_WORDS | TARGET_WORDS))})((?:node)?id|node)")
_WEIGHTS = ({"weight", "weights", "edgeweight", "wt", "w"}, {"value"})
_TIME = re.compile(r"(date|unix)?time(stamp)?|date|ts|t|year|month|day|created|when|epoch")
_COMMON = re.compile(
    r"id|name|node|vertex|user|person|friend|author|actor|account|gene|protein|page|paper|item"
    r"|parent|child|head|tail|start|end|ego|alter|row|col|column|left|right|subject|object"
    r"|customer|supplier|buyer|seller|employee|manager|predator|prey|quelle|ziel|von|nach"
    r"|origen|origem|destino|cible|label|group|class|community|cluster|station|entity|interactor"
    r"|relation|predicate"
)
_RELATION = re.compile(
    r"(edge)?(type?|tipo|тип|类型|rel|relation(ship)?|predicate|interaction)(type|id)?"
)
_GENERATED = re.compile(r"(v|x|var|_?c|col|column|f|field|unnamed|)[_: ]*(\d{1,5})")
_NODE_IDS = ("id", "node", "nodeid", "vertex", "vertexid")


def words(name: str) -> list[str]:
    """A name in lower-case words, without the types that Neo4j and Neptune attach."""
    name = name[:200]  # rows of data are tried as headers too, and their cells may be huge
    if role := re.search(r":(START|END)_ID", name, re.IGNORECASE):
        return [role[1].lower() + "id"]
    name = re.sub(r"(?<=\w)(:.*|\s*[(\[].*[)\]])$", "", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", name):
        glued = _GLUED.fullmatch(word)
        found += glued.groups() if glued else [word]
    return ["".join(found)] if found in (["start", "id"], ["end", "id"]) else found


def key(name: str) -> str:
    """A name without case, spaces, punctuation or type."""
    return "".join(words(name))


def end_pairs(header: Sequence[str], numbered: bool = True) -> list[tuple[int, int]]:
    """The likeliest source and target columns: `from` beats `from_id` beats `from_city`."""
    split = [words(name) for name in header]
    of_nodes = [name if numbered and _names_a_node(name) else [] for name in split]
    return _pairs(split, _PAIRS) or _pairs(of_nodes, _NUMBERED)


def _names_a_node(name: list[str]) -> bool:
    rest = [word for word in name if word not in ("start", "end")]
    return any(map(_COMMON.fullmatch, rest)) and not any(map(_TIME.fullmatch, rest))


def _pairs(
    split: list[list[str]], pairs: list[tuple[frozenset[str], frozenset[str]]]
) -> list[tuple[int, int]]:
    ranked: dict[int, set[tuple[int, int]]] = {}
    for sources, targets in pairs:
        ends: dict[str | None, list[int]] = {}
        for column, name in enumerate(split):
            ends.setdefault(_beside(targets, name), []).append(column)
        for source, name in enumerate(split):
            if (rest := _beside(sources, name)) is not None:
                rank = 0 if not rest else 1 if _FILLER.fullmatch(rest) else 2
                for target in ends.get(rest, [])[:2]:  # two are enough to be in doubt
                    ranked.setdefault(rank, set()).add((source, target))
    return sorted(ranked[min(ranked)]) if ranked else []


def weight_columns(header: Sequence[str]) -> list[int]:
    """The columns with the likeliest name for a weight."""
    for usual in _WEIGHTS:
        if found := [column for column, name in enumerate(header) if key(name) in usual]:
            return found
    return []


def is_time(name: str) -> bool:
    return any(_TIME.fullmatch(word) for word in words(name))


def is_relation(name: str) -> bool:
    """Whether a column says what kind of arc each row is."""
    return bool(_RELATION.fullmatch(key(name)))


def are_generated(header: Sequence[str]) -> bool:
    """Whether a program made the names up, as in V1, V2 or column_0, column_1."""
    named = header[1:] if header and not header[0] else header
    found = [match for name in named if (match := _GENERATED.fullmatch(name.lower()))]
    if len(found) < max(len(named), 2) or len({match[1] for match in found}) > 1:
        return False
    numbers = [int(match[2]) for match in found]
    return numbers[0] < 2 and numbers == list(range(numbers[0], numbers[0] + len(found)))


def numbered_pair(row: Sequence[str]) -> tuple[int, int] | None:
    """The first neighbours that differ only in a count, as character1 and character2 do."""
    for column, pair in enumerate(pairwise(row)):
        shared = stem(pair[0])
        counts = tuple(key(name).removeprefix(shared).lstrip("0") for name in pair)
        if shared and shared == stem(pair[1]) and counts in _COUNTS:
            return column, column + 1
    return None


def stem(name: str) -> str:
    """A name without the number or the single letter at its end."""
    found = words(name)
    is_counted = found and (found[-1].isdecimal() or (len(found) > 1 and len(found[-1]) == 1))
    return "".join(found[:-1] if is_counted else found)


def id_column(header: Sequence[str]) -> int | None:
    """The column of ids in a table of nodes."""
    found = (
        column
        for column, name in enumerate(header)
        if key(name) in _NODE_IDS or re.search(r"(?i):id\b", name[:200])
    )
    return next(found, None)


def lists_nodes(header: Sequence[str]) -> bool:
    """Whether a header is that of nodes as Gephi, Neo4j or Neptune list them."""
    column = id_column(header)
    if column is None or end_pairs(header) or weight_columns(header):
        return False
    others = {key(name) for name in header} - {key(header[column])}
    return ":" in header[column] or (column == 0 and bool(others & {"label", "name", "title"}))


def token(*titles: str) -> str:
    """A digest of names, for a store to keep. A row of ids may have been taken for a header."""
    return hashlib.sha256(ascii([title.casefold() for title in titles]).encode()).hexdigest()[:12]


def is_common(name: str) -> bool:
    """Whether `name` has a word that often heads a column of nodes."""
    return any(
        _COMMON.fullmatch(word) or word in SOURCE_WORDS or word in TARGET_WORDS
        for word in words(name)
    )


def find(header: Sequence[str], name: str) -> list[int]:
    """The columns called `name`: exactly, or else regardless of case, or else of punctuation."""
    for form in (str, str.casefold, key):
        wanted = form(name)
        if found := [
            column for column, have in enumerate(header) if wanted and form(have) == wanted
        ]:
            return found
    return []


def listed(header: Sequence[str], choice: str | int) -> list[str | int]:
    """The columns that a choice such as year,month,day names, unless one is called just that."""
    if not isinstance(choice, str) or find(header, choice):
        return [choice]
    return [part.strip() for part in choice.split(",")]


def _beside(ends: frozenset[str], name: list[str]) -> str | None:
    """What a name says besides one of the words `ends`, if it has one."""
    if len(name) > 4 or ends.isdisjoint(name):
        return None
    return "".join(word for word in name if word not in ends)
