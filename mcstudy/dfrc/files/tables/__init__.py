"""CSV files: `text` decodes one, `table` has pandas parse it, and `layouts` says what its columns are."""

from mcstudy.dfrc.files.tables.layouts import variables

__all__ = ["variables"]
