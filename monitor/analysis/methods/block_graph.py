"""Which block holds which, and so which are shared."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from models.reliability.redundancy import MAX_MEMBERS
from monitor.analysis.section import Section

OUTSIDE = ""  # stands for whatever holds the outermost blocks

_DEEPEST = 12
_KEYS = (
    *("rate", "life", "of", "series", "parallel", "n", "k", "age", "common_cause"),
    *("coverage", "coverage_when_working", "recovery"),
)


def kind_of(block: Section) -> str:
    """It is "units", "copies", or the key that lists its members."""
    kind = block.one_of("rate" if "rate" in block else "life", "of", "series", "parallel")
    if kind == "of" and not block.is_list("of"):
        return "copies"
    return "units" if kind in ("rate", "life") else kind


class BlockGraph:
    """A block that two others list is one unit. The nearest block around both is its holder,
    and each copy of the holder has one of its own.
    """

    def __init__(self, blocks: Section, own_keys: Sequence[str] = ()) -> None:
        self.blocks = blocks
        self.members: dict[str, list[str]] = {}
        self.holders: dict[str, str] = {}
        self.parents: dict[str, list[str]] = defaultdict(list)
        self._listed_by: dict[str, list[str]] = defaultdict(list)
        self._depths: dict[str, int] = {}
        for name in blocks.data:
            if not (name and name.isprintable()):
                raise blocks.error(name, "bad name")
            block = blocks.table(name).only((*_KEYS, *own_keys))
            if not block.data.keys() & _KEYS[:5]:
                block.one_of(*_KEYS[:5])
            self._link(name, block)
        for name in blocks.data:
            self._depth(name, ())

    def within(self, name: str) -> set[str]:
        """The block and all that it holds."""
        found, waiting = {name}, [name]
        while waiting:
            waiting += (new := set(self.members[waiting.pop()]) - found)
            found |= new
        return found

    def find_shared(self, held_outside: Collection[str] = ()) -> None:
        around: dict[str, set[str]] = {}
        for name in sorted(self.members, key=lambda each: -self._depths[each]):
            is_outside = name in held_outside or not self.parents[name]
            outer = [set()] if is_outside else [around[each] for each in self.parents[name]]
            around[name] = {name} | set.intersection(*outer)
            if name in held_outside:
                self.holders[name] = OUTSIDE
            elif len(listers := self._listed_by[name]) > 1:
                common = set.intersection(*(around[each] for each in listers))
                self.holders[name] = min(common, key=self._depths.__getitem__, default=OUTSIDE)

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
        """How many levels the block and those within it make."""
        if name in outer:
            raise self.blocks.error(name, f"contains itself: {' → '.join((*outer, name))}")
        if len(outer) + self._depths.get(name, 1) > _DEEPEST:
            raise self.blocks.error(name, f"blocks nest {_DEEPEST} deep at most")
        if name not in self._depths:
            inner = (self._depth(each, (*outer, name)) for each in self.members[name])
            self._depths[name] = 1 + max(inner, default=0)
        return self._depths[name]
