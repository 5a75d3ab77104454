"""ESC_INFO is held to what pymavlink's own generator makes of its definitions."""

import runpy

import pytest
from pymavlink.generator import mavgen

from monitor.autopilots.mavlink.parsers import Parsers
from monitor.autopilots.mavlink.signing import SignatureResult, Signatures
from monitor.autopilots.mavlink.tlog import Tlog
from tests.monitor.autopilots.logs import Sender, tlog

FIELDS = {
    "index": ("uint8_t", 4),
    "time_usec": ("uint64_t", 2**40),
    "counter": ("uint16_t", 515),
    "count": ("uint8_t", 6),
    "connection_type": ("uint8_t", 5),
    "info": ("uint8_t", 0),
    "failure_flags": ("uint16_t[4]", [1, 2, 512, 0]),
    "error_count": ("uint32_t[4]", [7, 70_000, 0, 2**31]),
}
KEY = bytes(range(32))


@pytest.fixture(params=["int16_t[4]", "uint8_t[4]"])
def frame(request, tmp_path):
    """A signed frame, whose last fields are zeros and so are cut off."""
    temperatures = [4100, 9900, 0, 0] if request.param == "int16_t[4]" else [41, 99, 0, 0]
    fields = FIELDS | {"temperature": (request.param, temperatures)}
    lines = "".join(f'<field type="{kind}" name="{name}"/>' for name, (kind, _) in fields.items())
    message = f'<message id="290" name="ESC_INFO">{lines}</message>'
    (tmp_path / "esc.xml").write_text(f"<mavlink><messages>{message}</messages></mavlink>")
    options = mavgen.Opts(str(tmp_path / "esc.py"), "2.0", language="Python3", validate=False)
    mavgen.mavgen(options, [str(tmp_path / "esc.xml")])
    dialect = runpy.run_path(str(tmp_path / "esc.py"))
    link = dialect["MAVLink"](None, 7, 9)
    link.seq, link.signing.secret_key, link.signing.sign_outgoing = 3, KEY, True
    return bytes(link.esc_info_encode(*(value for _, value in fields.values())).pack(link))


def test_both_layouts_are_decoded_from_a_link_and_from_a_tlog(frame):
    for (message,) in Parsers().parse(frame, None, 0.0), Tlog(tlog([frame])).messages():
        assert {name: getattr(message, name) for name in FIELDS} == {
            name: value for name, (_, value) in FIELDS.items()
        }
        assert (message.get_type(), message.temperature) == ("ESC_INFO", [4100, 9900, 0, 0])
        assert (message.get_srcSystem(), message.get_srcComponent(), message.get_seq()) == (7, 9, 3)
        assert Signatures(KEY).verify(message) is SignatureResult.VALID


def test_a_corrupt_frame_is_dropped_and_loses_no_other(frame):
    frames = [frame[:20] + b"\xff" + frame[21:], Sender().heartbeat()]
    for found in Parsers().parse(b"".join(frames), None, 0.0), Tlog(tlog(frames)).messages():
        assert [each.get_type() for each in found] == ["HEARTBEAT"]
