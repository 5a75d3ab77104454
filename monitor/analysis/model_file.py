"""Finds a model file, and applies a variant and new parameter values to it."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from monitor.analysis.expressions import NAME, SECONDS, Scope
from monitor.analysis.section import Section
from monitor.config.load import merge
from monitor.config.schema import read_toml
from monitor.errors import ConfigError, brief, suggest
from monitor.loading.bundled import MODELS_FOLDER

FORMAT = 1
EXAMPLES = {
    path.stem: path for path in sorted((MODELS_FOLDER / "reliability" / "examples").glob("*.toml"))
}


@dataclass(frozen=True)
class ModelFile:
    path: Path
    data: Mapping[str, Any]

    @classmethod
    def load(cls, source: str) -> "ModelFile":
        path = EXAMPLES.get(source, Path(source))
        if not path.exists() and not path.suffix:
            raise ConfigError(f"no such file or example; {suggest(source, EXAMPLES)}")
        data = read_toml(path)
        if isinstance(version := data.get("format", FORMAT), int) and version > FORMAT:
            raise ConfigError(f"format: {version} needs a newer profust; this reads {FORMAT}")
        return cls(path, data)

    @property
    def digest(self) -> str:
        """The SHA-256 of the parsed content, so that comments, layout and encoding do not count."""
        text = json.dumps(self.data, sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def variants(self) -> list[str]:
        table = Section(self.data, "", Scope({}, "s")).table("variants", {})
        for name in table.data:
            if not name.isprintable():
                raise table.error(name, "the name holds a control character")
            if "variants" in table.table(name):
                raise table.error(name, "a variant cannot have variants")
        return list(table.data)

    def section(self, variant: str | None, values: Mapping[str, str]) -> Section:
        """The whole model, with `variant` merged over it and the parameters set to `values`."""
        data = dict(self.data)
        if variant is not None:
            if variant not in self.variants:
                hint = suggest(variant, self.variants)
                raise ConfigError(f"variants: there is no {brief(variant)}; {hint}")
            changes = self.data["variants"][variant]
            if isinstance(data.get("parameters"), Mapping):
                variant_table = Section(changes, f"variants.{variant}", Scope({}, "s"))
                variant_table.table("parameters", {}).allow_only(
                    data["parameters"], "no such parameter"
                )
            data = merge(data, changes)
        top = Section(data, "", Scope({}, "s"))
        top.integer("format", 1, FORMAT, FORMAT)
        written = top.table("parameters", {})
        for name in values.keys() - written.data.keys():
            raise written.error(name, f"no such parameter; {suggest(name, written.data)}")
        scope = Scope({**written.data, **values}, top.choice("time_unit", SECONDS, "h"))
        for name, value in scope.parameters.items():
            if not re.fullmatch(NAME, name):
                raise written.error(name, "a name is letters, digits and _, with no digit first")
            if not isinstance(value, list):
                scope.parameter(name)
        return top.with_scope(scope)
