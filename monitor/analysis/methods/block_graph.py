"""The graph of which block contains which, and the shared blocks that follow from it."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from models.reliability.block_diagram import MAX_MEMBERS
from monitor.analysis.section import Section

ROOT = ""  # the name that stands for the parent of the outermost blocks

_MAX_DEPTH = 12  # levels of nesting
_KEYS = (
    *("rate", "life", "of", "series", "parallel", "n", "k", "age", "common_cause"),
    *("coverage", "coverage_when_working", "recovery"),
)


def kind_of(block: Section) -> str:
    """The block's kind: "units", "copies", or the key that lists its members."""
    kind = block.one_of("rate" if "rate" in block else "life", "of", "series", "parallel")
    if kind == "of" and not block.is_list("of"):
        return "copies"
    return "units" if kind in ("rate", "life") else kind


class BlockGraph:
    """A directed acyclic graph of blocks.

    A block that two others list is one shared unit. Its owner is the innermost block that contains
    both, their nearest common dominator. Each copy of the owner has a unit of its own.
    """

    def __init__(self, blocks: Section, own_keys: Sequence[str] = ()) -> None:
        self.blocks = blocks
        self.members: dict[str, list[str]] = {}
        self.owners: dict[str, str] = {}
        self.parents: dict[str, list[str]] = defaultdict(list)
        self._listed_by: dict[str, list[str]] = defaultdict(list)
        self._depths: dict[str, int] = {}
        for name in blocks.data:
            if not (name and name.isprintable()):
                raise blocks.error(name, "bad name")
            block = blocks.table(name).allow_only((*_KEYS, *own_keys))
            if not block.data.keys() & _KEYS[:5]:
                block.one_of(*_KEYS[:5])
            self._link(name, block)
        for name in blocks.data:
            self._depth(name, ())

    def descendants(self, name: str) -> set[str]:
        """The block and every block within it."""
        found, pending = {name}, [name]
        while pending:
            pending += (new := set(self.members[pending.pop()]) - found)
            found |= new
        return found

    def find_shared(self, owned_by_root: Collection[str] = ()) -> None:
        """Fills `owners`. The blocks in `owned_by_root` are shared at the outermost level."""
        dominators: dict[str, set[str]] = {}
        for name in sorted(self.members, key=lambda each: -self._depths[each]):
            is_outermost = name in owned_by_root or not self.parents[name]
            outer = [set()] if is_outermost else [dominators[each] for each in self.parents[name]]
            dominators[name] = {name} | set.intersection(*outer)
            if name in owned_by_root:
                self.owners[name] = ROOT
            elif len(listers := self._listed_by[name]) > 1:
                common = set.intersection(*(dominators[each] for each in listers))
                self.owners[name] = min(common, key=self._depths.__getitem__, default=ROOT)

    def notes(self) -> list[str]:
        return [
            f"{name} is named under {' and '.join(listers)}, and is solved as one unit that they "
            f'share. For one each, give each a block of its own with of = "{name}".'
            for name, listers in self._listed_by.items()
            if len(listers) > 1
        ]

    def _link(self, name: str, block: Section) -> None:
        kind, members = kind_of(block), []
        if kind == "copies":
            members = [block.choice("of", self.blocks.data)]
        elif kind != "units":
            listed = block.items(kind)
            members = [listed.choice(index, self.blocks.data) for index in listed.data]
            if not 1 <= len(members) <= MAX_MEMBERS:
                raise block.error(kind, f"name from 1 to {MAX_MEMBERS} blocks")
        self.members[name] = members
        for member in dict.fromkeys(members):
            self.parents[member].append(name)
            if kind != "copies":
                self._listed_by[member].append(name)

    def _depth(self, name: str, outer: tuple[str, ...]) -> int:
        """The number of levels in the block, including its own. Refuses a cycle."""
        if name in outer:
            raise self.blocks.error(name, f"contains itself: {' → '.join((*outer, name))}")
        if len(outer) + self._depths.get(name, 1) > _MAX_DEPTH:
            raise self.blocks.error(name, f"blocks nest {_MAX_DEPTH} deep at most")
        if name not in self._depths:
            inner = (self._depth(each, (*outer, name)) for each in self.members[name])
            self._depths[name] = 1 + max(inner, default=0)
        return self._depths[name]
