import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fuzz.readers import SEEDS

ODD = [
    *(b"", b"0", b"-1", b"1e308", b"-1e99", b"1e-320", b"nan", b"inf", b"NaN", b"9" * 400, b"null"),
    *(b"true", b"[]", b"{}", b"[[", b'"', b'""', b"\n", b"\x00", b"\xff", b",", b";", b"=", b"0.5"),
]


@pytest.mark.parametrize("reader", SEEDS, ids=lambda reader: reader.__name__)
@settings(max_examples=150)
@given(data=st.data())
def test_a_spoilt_input_gives_sound_records_or_a_clear_refusal(reader, data):
    words = re.findall(rb"[\w.+-]+|.", data.draw(st.sampled_from(SEEDS[reader])), re.DOTALL)
    numbers = [place for place, word in enumerate(words) if word[-1:].isdigit()]
    places = st.sampled_from(numbers) | st.integers(0, len(words) - 1)
    for place, word in data.draw(st.lists(st.tuples(places, st.sampled_from(ODD)), max_size=3)):
        words[place] = word
    reader(b"".join(words))
