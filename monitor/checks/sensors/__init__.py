"""The kind `sensor`: one that is silent, frozen, biased or erratic."""
