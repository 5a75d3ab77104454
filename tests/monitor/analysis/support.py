"""Solves models for the tests."""

import functools
import tomllib
from pathlib import Path

import pytest

from monitor.analysis.model_file import EXAMPLES, ModelFile
from monitor.analysis.run import analyze
from tests.support import ROOT


@functools.cache
def example(name, variant=None):
    return analyze(ModelFile.load(name), variant)[0]


def solved(text, **options):
    return analyze(ModelFile(Path("mine.toml"), tomllib.loads(text)), **options)[0]


def from_the_field(name):
    if not (path := ROOT.parent / "shared" / "field" / name).exists():
        pytest.skip("the models that went wrong are not in ../shared/field")
    return path


def shares(result):
    return {cause["name"]: cause["share"] for cause in result["causes"]}


def single_points(result):
    return {point["name"]: point["chance"] for point in result["single_points"]}


def edited(name, old="", new=""):
    """An example's text, without its variants."""
    text = EXAMPLES[name].read_text("utf-8").partition("[variants")[0]
    assert old in text
    return text.replace(old, new, 1)
