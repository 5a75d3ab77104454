"""The equations of motion of the quadrotor, the multirotor and the level-and-trend plants.

They are one module because compiled modules find each other by their full names, which fails when
a user's own `models.py` hides this package.
"""

import math
from collections.abc import Sequence

from .kernel import Array

# Euler angles are singular at 90° of pitch; a tumble must get through with finite numbers.
_LEAST_COS_PITCH = 1e-2


def turn_attitude(x: Array, first: int, dt: float, x_next: Array, F: Array) -> None:
    """Advance roll, pitch and yaw by the body rates; `x[first:]` is roll, pitch, yaw, p, q, r."""
    roll, pitch, yaw, p, q, r = first, first + 1, first + 2, first + 3, first + 4, first + 5
    sin_roll, cos_roll = math.sin(x[roll]), math.cos(x[roll])
    cos_pitch = math.cos(x[pitch])
    sec_pitch = 1.0 / math.copysign(max(abs(cos_pitch), _LEAST_COS_PITCH), cos_pitch)
    tan_pitch = math.sin(x[pitch]) * sec_pitch
    turning = x[r] * cos_roll + x[q] * sin_roll
    pitching = x[q] * cos_roll - x[r] * sin_roll

    x_next[roll] += dt * (x[p] + tan_pitch * turning)
    x_next[pitch] += dt * pitching
    x_next[yaw] += dt * sec_pitch * turning

    F[roll, roll] += dt * tan_pitch * pitching
    F[roll, pitch] = dt * sec_pitch * sec_pitch * turning
    F[roll, p] = dt
    F[roll, q] = dt * tan_pitch * sin_roll
    F[roll, r] = dt * tan_pitch * cos_roll
    F[pitch, roll] = -dt * turning
    F[pitch, q] = dt * cos_roll
    F[pitch, r] = -dt * sin_roll
    F[yaw, roll] = dt * sec_pitch * pitching
    F[yaw, pitch] = dt * sec_pitch * tan_pitch * turning
    F[yaw, q] = dt * sec_pitch * sin_roll
    F[yaw, r] = dt * sec_pitch * cos_roll


class Motion:
    """The arrays of a `Kernel`, and the noise that several plants have in common."""

    def __init__(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> None:
        self.x, self.u, self.x_next, self.F, self.Q = x, u, x_next, F, Q

    def _add_process_noise(self, level: int, rate: int, intensity: float, dt: float) -> None:
        """White noise of intensity q on a rate: Q = q [[dt³/3, dt²/2], [dt²/2, dt]]."""
        self.Q[level, level] += intensity * dt * dt * dt / 3.0
        self.Q[level, rate] += intensity * dt * dt / 2.0
        self.Q[rate, level] += intensity * dt * dt / 2.0
        self.Q[rate, rate] += intensity * dt

    def _integrate(self, level: int, rate: int, dt: float) -> None:
        self.x_next[level] += dt * self.x[rate]
        self.F[level, rate] = dt


class TrendMotion(Motion):
    """The states are the levels, and then their rates in the same order."""

    def __init__(self, intensities: Array, *arrays: Array) -> None:
        Motion.__init__(self, *arrays)
        self.intensities = intensities

    def step(self, dt: float) -> None:
        count = len(self.intensities)
        for level in range(count):
            self._integrate(level, count + level, dt)
            self._add_process_noise(level, count + level, self.intensities[level], dt)


class MultirotorMotion(Motion):
    """`intensities` are the variances that height, climb, attitude and rates gain in a second."""

    def __init__(self, states: Sequence[str], intensities: Array, *arrays: Array) -> None:
        Motion.__init__(self, *arrays)
        self.z, self.vz, self.roll, self.p = map(states.index, ("z", "vz", "roll", "p"))
        self.height_intensity, self.climb_intensity = intensities[:2]
        self.attitude_intensity, self.rate_intensity = intensities[2:]

    def step(self, dt: float) -> None:
        self._integrate(self.z, self.vz, dt)
        turn_attitude(self.x, self.roll, dt, self.x_next, self.F)
        self._add_process_noise(self.z, self.vz, self.climb_intensity, dt)
        self.Q[self.z, self.z] += self.height_intensity * dt
        for axis in range(3):
            self._add_process_noise(self.roll + axis, self.p + axis, self.rate_intensity, dt)
            self.Q[self.roll + axis, self.roll + axis] += self.attitude_intensity * dt


class QuadrotorMotion(Motion):
    """Eq. 20-22, by Euler's method. The rotors' effectiveness, if it is estimated, comes last."""

    def __init__(
        self,
        states: Sequence[str],
        *arrays: Array,
        mass: float,
        gravity: float,
        inertia: Sequence[float],
        arm: float,
        torque_ratio: float,
        speed_intensity: float,
        rotor_intensity: float,
    ) -> None:
        """The units are SI, and an intensity is the variance that a state gains in a second."""
        Motion.__init__(self, *arrays)
        self.position, self.velocity, self.attitude, self.rates = map(
            states.index, ("x", "vx", "roll", "p")
        )
        self.first_rotor = self.rates + 3
        self.estimates_rotors = len(states) > self.first_rotor
        self.mass, self.gravity, self.arm, self.torque_ratio = mass, gravity, arm, torque_ratio
        self.jx, self.jy, self.jz = inertia
        self.speed_intensity, self.rotor_intensity = speed_intensity, rotor_intensity

    def step(self, dt: float) -> None:
        for axis in range(3):
            speed, rate = self.velocity + axis, self.rates + axis
            self._integrate(self.position + axis, speed, dt)
            self.Q[speed, speed] = self.Q[rate, rate] = self.speed_intensity * dt
        self._advance_velocity(dt)
        turn_attitude(self.x, self.attitude, dt, self.x_next, self.F)
        self._advance_rates(dt)

    def _lift(self, rotor: int) -> float:
        """The newtons that a rotor delivers."""
        share: float = self.x[self.first_rotor + rotor] if self.estimates_rotors else 1.0
        return float(self.u[rotor] * share)

    def _advance_velocity(self, dt: float) -> None:
        vx, vy, vz = self.velocity, self.velocity + 1, self.velocity + 2
        roll, pitch, yaw = self.attitude, self.attitude + 1, self.attitude + 2
        sin_roll, cos_roll = math.sin(self.x[roll]), math.cos(self.x[roll])
        sin_pitch, cos_pitch = math.sin(self.x[pitch]), math.cos(self.x[pitch])
        sin_yaw, cos_yaw = math.sin(self.x[yaw]), math.cos(self.x[yaw])
        speed_gain = (
            dt * (self._lift(0) + self._lift(1) + self._lift(2) + self._lift(3)) / self.mass
        )
        along_x = cos_roll * sin_pitch * cos_yaw + sin_roll * sin_yaw
        along_y = cos_roll * sin_pitch * sin_yaw - sin_roll * cos_yaw

        self.x_next[vx] += speed_gain * along_x
        self.x_next[vy] += speed_gain * along_y
        self.x_next[vz] += speed_gain * cos_roll * cos_pitch - dt * self.gravity
        self.F[vx, roll] = speed_gain * (cos_roll * sin_yaw - sin_roll * sin_pitch * cos_yaw)
        self.F[vx, pitch] = speed_gain * cos_roll * cos_pitch * cos_yaw
        self.F[vx, yaw] = -speed_gain * along_y
        self.F[vy, roll] = -speed_gain * (sin_roll * sin_pitch * sin_yaw + cos_roll * cos_yaw)
        self.F[vy, pitch] = speed_gain * cos_roll * cos_pitch * sin_yaw
        self.F[vy, yaw] = speed_gain * along_x
        self.F[vz, roll] = -speed_gain * sin_roll * cos_pitch
        self.F[vz, pitch] = -speed_gain * cos_roll * sin_pitch
        for rotor in range(4 if self.estimates_rotors else 0):
            eta, impulse = self.first_rotor + rotor, dt * self.u[rotor]
            self.F[vx, eta] = impulse * along_x / self.mass
            self.F[vy, eta] = impulse * along_y / self.mass
            self.F[vz, eta] = impulse * cos_roll * cos_pitch / self.mass
            self.Q[eta, eta] = self.rotor_intensity * dt

    def _advance_rates(self, dt: float) -> None:
        p, q, r = self.rates, self.rates + 1, self.rates + 2
        jx, jy, jz, arm = self.jx, self.jy, self.jz, self.arm
        first, second, third, fourth = self._lift(0), self._lift(1), self._lift(2), self._lift(3)
        yaw_torque = self.torque_ratio * (second + fourth - first - third)

        self.x_next[p] += dt * ((jy - jz) * self.x[r] * self.x[q] + arm * (second - fourth)) / jx
        self.x_next[q] += dt * ((jz - jx) * self.x[p] * self.x[r] + arm * (first - third)) / jy
        self.x_next[r] += dt * ((jx - jy) * self.x[p] * self.x[q] + yaw_torque) / jz
        self.F[p, q] = dt * (jy - jz) * self.x[r] / jx
        self.F[p, r] = dt * (jy - jz) * self.x[q] / jx
        self.F[q, p] = dt * (jz - jx) * self.x[r] / jy
        self.F[q, r] = dt * (jz - jx) * self.x[p] / jy
        self.F[r, p] = dt * (jx - jy) * self.x[q] / jz
        self.F[r, q] = dt * (jx - jy) * self.x[p] / jz
        for rotor in range(4 if self.estimates_rotors else 0):
            eta, impulse = self.first_rotor + rotor, dt * self.u[rotor]
            tilt = impulse * arm if rotor < 2 else -impulse * arm
            if rotor % 2:
                self.F[p, eta], self.F[r, eta] = tilt / jx, impulse * self.torque_ratio / jz
            else:
                self.F[q, eta], self.F[r, eta] = tilt / jy, -impulse * self.torque_ratio / jz
