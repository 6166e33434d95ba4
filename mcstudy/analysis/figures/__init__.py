"""Figures of reduced results, sized and styled for one column of a journal."""
