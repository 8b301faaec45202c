"""The methods by name, and the options of a run."""

from dataclasses import dataclass
from typing import Literal

from dircomm.errors import InputError
from dircomm.methods.base import Method
from dircomm.methods.expansion import Expansion
from dircomm.methods.louvain import LEIDEN, Louvain
from dircomm.methods.propagation import Propagation
from dircomm.options.choosing import Choosing
from dircomm.options.declaring import check, members

METHODS: dict[str, Method] = {
    "ilmdn": Louvain(lone_moves=True, closing=True),
    "louvain": Louvain(),
    "leiden": LEIDEN,
    "seeded": Louvain(seeds=True, closing=True, honours=frozenset({"resolution", "fixed"})),
    "lpa": Propagation(),
    "dlpa": Propagation(weighs_direction=True),
    "cdlpa": Propagation(weighs_direction=True, capped=True),
    "dle-nl": Expansion(),
}


@dataclass(frozen=True)
class Options:
    """Everything that decides the labels, besides the graph. Raises InputError if any is wrong."""

    method: str = "ilmdn"
    resolution: float | Literal["auto"] = 1.0
    seed: int = 0
    trials: int = 1

    def __post_init__(self) -> None:
        check(members(Choosing), vars(self))
        if self.method not in METHODS:
            raise InputError(f"There is no method {self.method!r}. Choose: {', '.join(METHODS)}.")
        for name, kind in (("resolution", float), ("seed", int), ("trials", int)):
            if getattr(self, name) != "auto":
                object.__setattr__(self, name, kind(getattr(self, name)))
        if self.resolution != 1:
            self.require("resolution")

    def require(self, option: str) -> None:
        """Refuse an option that the method cannot honour."""
        if option not in METHODS[self.method].honours:
            able = ", ".join(name for name, method in METHODS.items() if option in method.honours)
            raise InputError(
                f"The method {self.method} cannot honour --{option}. Leave it out, or use: {able}."
            )

    def extra_per_node(self, warm: bool = False) -> int:
        """Bytes per node for the memory plan. Trials and fitting hold several results."""
        held = 4 * self.trials + 32 if self.trials > 1 or self.resolution == "auto" else 0
        return max(METHODS[self.method].extra_per_node, LEIDEN.extra_per_node * warm) + held
