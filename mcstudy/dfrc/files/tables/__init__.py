"""CSV files. The file is gone through several times, so that no more than a row of its text is in memory."""

from mcstudy.dfrc.files.tables.layouts import variables

__all__ = ["variables"]
