"""The bundled plants and configurations.

Imports in this package are relative, because the monitor loads it under another name when a
user's own `models.py` hides it.
"""
