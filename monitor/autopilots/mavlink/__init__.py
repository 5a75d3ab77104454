"""MAVLink telemetry from either autopilot, recorded or live."""
