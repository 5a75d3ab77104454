import numpy as np
import pytest
from pyulog import ULog
from scipy.spatial.transform import Rotation

from monitor import InputError
from tests.support import column, real_flight, replayed, statuses


@pytest.mark.parametrize(
    ("name", "take_off", "landing"),
    [
        ("px4-1.12-mission.ulg", 672.2, 712.2),
        ("px4-1.16-hover.ulg", 280.5, 335.8),
        ("px4-sitl-epoch-time.ulg", 1710773367.2, 1710773378.5),
    ],
)
def test_a_healthy_flight_is_ok_in_the_air_and_idle_on_the_ground(name, take_off, landing):
    records = replayed(real_flight(name))
    assert np.diff(column(records, "t")).max() < 0.3
    assert statuses(records, end=take_off - 0.1) == statuses(records, landing + 0.1) == {"idle"}
    assert statuses(records, take_off + 0.1, landing - 0.1) == {"ok"}
    for variable in ("roll", "pitch", "yaw", "z"):
        assert np.isfinite(column(records, f"ppr_{variable}")).sum() > 20


def test_estimates_follow_the_logs_own_attitude_and_height():
    path = real_flight("px4-1.12-mission.ulg")
    records, log = replayed(path)[2:-2], ULog(str(path))
    attitude, position = (
        log.get_dataset(f"vehicle_{name}").data for name in ("attitude", "local_position")
    )
    quaternions = np.column_stack([attitude[f"q[{index}]"] for index in (1, 2, 3, 0)])
    angles = np.unwrap(Rotation.from_quat(quaternions).as_euler("xyz"), axis=0)
    t = column(records, "t")
    for name, theirs in zip(("roll", "pitch", "yaw"), angles.T, strict=True):
        miss = column(records, f"est_{name}") - np.interp(t, attitude["timestamp"] / 1e6, theirs)
        assert np.percentile(np.abs(np.angle(np.exp(1j * miss))), 95) < 0.01
    height = np.interp(t, position["timestamp"] / 1e6, -position["z"])
    assert np.percentile(np.abs(column(records, "est_z") - height), 95) < 0.05


def test_a_log_that_never_flies_is_idle(caplog):
    assert statuses(replayed(real_flight("px4-1.6-never-flies.ulg"))) == {"idle"}
    assert len(caplog.messages) == 1 and "no flight" in caplog.text


def test_hard_turns_are_not_critical():
    assert "critical" not in statuses(replayed(real_flight("px4-1.9-aggressive.ulg")))


def test_a_tumble_is_critical():
    records = replayed(real_flight("px4-hil-rotor1-tumble.ulg"))
    assert statuses(records, 38, 54.6) == {"ok"}
    assert statuses(records, 56.2, 57) == {"critical"}


def test_a_cut_off_log_replays_up_to_the_cut(tmp_path):
    path = real_flight("px4-1.12-mission.ulg")
    (tmp_path / "cut.ulg").write_bytes(path.read_bytes()[:1_200_000])
    assert replayed(tmp_path / "cut.ulg")[:80] == replayed(path)[:80]


@pytest.mark.parametrize(
    "content", [b"ULog\x01\x12\x35", b"ULog\x01\x12\x35\x01" + bytes(8), b"text"]
)
def test_what_is_no_log_is_refused(tmp_path, content):
    (tmp_path / "bad.ulg").write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.ulg: "):
        replayed(tmp_path / "bad.ulg")
