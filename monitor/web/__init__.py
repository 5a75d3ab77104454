"""What people look at in a browser: the live dashboard, its metrics, and the flight report."""
