"""MATLAB files. Each version's reader gives the same tree, and `tree` turns that into variables."""
