"""The release number. The build, `--version` and every result read it here."""

__version__ = "0.2.0"
