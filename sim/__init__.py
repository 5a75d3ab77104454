"""The multirotor simulator: controllers, fault schedules, scenarios and fault injection."""
