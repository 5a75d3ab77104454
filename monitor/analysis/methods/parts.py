"""Reads how like units fail: at a rate, by wearing out from an age, and by a common cause."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from models.reliability.redundancy import Group
from models.reliability.replacement import Wearing
from models.reliability.wear import Unit, Wear
from monitor.analysis.section import DELAY, PROBABILITY, RATE, SHAPE, TIME, Section


@dataclass
class Parts:
    """`ages` stand in place of those that are written. `wearing` gathers the parts with a life."""

    ages: Mapping[str, float] = field(default_factory=dict)
    wearing: dict[str, Wearing] = field(default_factory=dict)

    def read(
        self, name: str, table: Section, count: int, prefix: str = ""
    ) -> tuple[list[Unit], Group | None]:
        """The units, and the common cause that takes them all, if it has a share of the hazard."""
        rate_key, life_key, age_key, common_key = (
            prefix + key for key in ("rate", "life", "age", "common_cause")
        )
        wears: Sequence[Wear | None] = [None] * count
        if life_key in table:
            life = table.table(life_key).only(("shape", "scale"))
            shape, scale = life.number("shape", SHAPE), life.number("scale", TIME)
            ages = table.vector(age_key, DELAY).tolist() if age_key in table else [0.0]
            if table.is_list(age_key) and len(ages) != count:
                raise table.error(
                    age_key, f"has {len(ages)} entries, and needs {count} or just one"
                )
            self.wearing[name] = Wearing(Wear(shape, scale, max(ages)), count)
            ages = [self.ages[name]] if name in self.ages else ages
            wears = [Wear(shape, scale, age) for age in ages] * (count // len(ages))
        elif age_key in table:
            raise table.error(age_key, f"needs {life_key}, since a constant rate does not age")
        rate = table.number(rate_key, RATE, *([0.0] if life_key in table else []))
        common = table.number(common_key, PROBABILITY, 0.0)
        units = [Unit(rate, wear, 1 - common) for wear in wears]
        if not common:
            return units, None
        # Its hazard is the share of the units' mean.
        causes = tuple(Unit(rate, wear, common * n / count) for wear, n in Counter(wears).items())
        return units, Group(causes, len(causes), name=f"{name}, common cause")
