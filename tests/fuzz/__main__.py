"""`python -m tests.fuzz READER [libFuzzer's flags]` fuzzes one reader with atheris."""

import logging
import sys
import tempfile
from pathlib import Path

import atheris


def main(name, *flags):
    # The core is left out, since compiled code has no bytecode to instrument.
    with atheris.instrument_imports(include=["monitor"], exclude=["monitor.core"]):
        from tests.fuzz import readers
    reader = getattr(readers, name)
    logging.disable()
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(readers.SEEDS[reader]):
            Path(corpus, str(number)).write_bytes(seed)
            reader(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=20", "-max_len=6000", *flags], reader)
        atheris.Fuzz()


main(*sys.argv[1:])
