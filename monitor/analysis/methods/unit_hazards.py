"""Reads the hazard of identical units: a constant rate, Weibull wear-out and a common cause."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from models.reliability.hazard import Unit, Wear
from models.reliability.redundancy import Group
from models.reliability.replacement import WearingPart
from monitor.analysis.section import PROBABILITY, RATE, TIME, TIME_OR_ZERO, WEIBULL_SHAPE, Section


@dataclass
class HazardReader:
    """`ages` override the ages in the file. `wearing` collects the parts that have a life."""

    ages: Mapping[str, float] = field(default_factory=dict)
    wearing: dict[str, WearingPart] = field(default_factory=dict)

    def read(
        self, name: str, table: Section, count: int, prefix: str = ""
    ) -> tuple[list[Unit], Group | None]:
        """The independent units, and their common-cause failure as a group, if they have one.

        This is the beta-factor model: the fraction `common_cause` of the hazard fails all units at
        once, and the rest fails each independently.
        """
        rate_key, life_key, age_key, common_key = (
            prefix + key for key in ("rate", "life", "age", "common_cause")
        )
        wears: Sequence[Wear | None] = [None] * count
        if life_key in table:
            life = table.table(life_key).allow_only(("shape", "scale"))
            shape, scale = life.number("shape", WEIBULL_SHAPE), life.number("scale", TIME)
            ages = table.vector(age_key, TIME_OR_ZERO).tolist() if age_key in table else [0.0]
            if table.is_list(age_key) and len(ages) != count:
                raise table.error(
                    age_key, f"has {len(ages)} entries, and needs {count} or just one"
                )
            self.wearing[name] = WearingPart(Wear(shape, scale, max(ages)), count)
            ages = [self.ages[name]] if name in self.ages else ages
            wears = [Wear(shape, scale, age) for age in ages] * (count // len(ages))
        elif age_key in table:
            raise table.error(age_key, f"needs {life_key}, since a constant rate does not age")
        rate = table.number(rate_key, RATE, *([0.0] if life_key in table else []))
        beta_factor = table.number(common_key, PROBABILITY, 0.0)
        units = [Unit(rate, wear, 1 - beta_factor) for wear in wears]
        if not beta_factor:
            return units, None
        # The common cause's hazard is β times the mean of the units' hazards.
        causes = tuple(
            Unit(rate, wear, beta_factor * n / count) for wear, n in Counter(wears).items()
        )
        return units, Group(causes, len(causes), name=f"{name}, common cause")
