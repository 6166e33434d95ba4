"""The steps of tools/regenerate.py."""
