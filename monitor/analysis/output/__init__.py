"""A result as tables, plots and a page. Each is made from the result's JSON alone."""
