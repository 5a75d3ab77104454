"""The quadrotor simulator: a controller, fault schedules and scenarios."""
