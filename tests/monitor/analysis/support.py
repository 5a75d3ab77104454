"""Solves models for the tests."""

import functools
import tomllib
from pathlib import Path

from monitor.analysis.model_file import EXAMPLES, ModelFile
from monitor.analysis.run import analyze


@functools.cache
def example(name, variant=None):
    return analyze(ModelFile.load(name), variant)[0]


def solved(text, **options):
    return analyze(ModelFile(Path("mine.toml"), tomllib.loads(text)), **options)[0]


def edited(name, old="", new=""):
    """An example's text, without its variants."""
    text = EXAMPLES[name].read_text("utf-8").partition("[variants")[0]
    assert old in text
    return text.replace(old, new, 1)
