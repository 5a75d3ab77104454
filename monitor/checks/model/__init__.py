"""The kind `model`: the readings no longer fit the model of the plant."""
