"""PX4: ULog files, folders of `ulog2csv` files, and what its parameters mean."""
