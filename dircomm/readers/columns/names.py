"""The names that people and programs give to columns."""

import re
from collections.abc import Sequence

# Words for the two ends of an arc. Any source word of a group goes with any of its target words.
_ENDS = [
    ("source src", "target tgt trg dst dest destination sink"),
    ("origin orig", "destination dest target"),
    ("from", "to"),
    ("startid", "endid"),
    ("sender", "receiver recipient"),
    ("citing", "cited"),
    ("follower", "followee followed"),
    ("payer", "payee"),
    ("caller", "callee"),
    ("exporter", "importer"),
]
_PAIRS = [(frozenset(sources.split()), frozenset(targets.split())) for sources, targets in _ENDS]
SOURCE_WORDS = frozenset().union(*(sources for sources, _ in _PAIRS))
TARGET_WORDS = frozenset().union(*(targets for _, targets in _PAIRS))

_FILLER = re.compile(r"(node|vertex)?(id|idx|index)?")
_GLUED = re.compile(rf"({'|'.join(sorted(SOURCE_WORDS | TARGET_WORDS))})((?:node)?id|node)")
_WEIGHTS = ({"weight", "weights", "edgeweight", "wt", "w"}, {"value"})
_TIME = re.compile(r"(date|unix)?time(stamp)?|date|ts|t|year|month|day|created|when|epoch")
_COMMON = re.compile(
    r"id|name|node|vertex|user|person|friend|author|actor|account|gene|protein|page|paper|item"
    r"|parent|child|head|tail|start|end|ego|alter|row|col|column|left|right|subject|object"
    r"|customer|supplier|buyer|seller|employee|manager|predator|prey|quelle|ziel|von|nach"
    r"|origen|origem|destino|cible|label|group|class|community|cluster"
)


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


def end_pairs(header: Sequence[str]) -> list[tuple[int, int]]:
    """The likeliest source and target columns: `from` beats `from_id` beats `from_city`."""
    split = [words(name) for name in header]
    ranked: dict[int, set[tuple[int, int]]] = {}
    for sources, targets in _PAIRS:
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


def _beside(ends: frozenset[str], name: list[str]) -> str | None:
    """What a name says besides one of the words `ends`, if it has one."""
    if len(name) > 4 or ends.isdisjoint(name):
        return None
    return "".join(word for word in name if word not in ends)
