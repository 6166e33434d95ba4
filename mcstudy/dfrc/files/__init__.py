"""Channel files: find a file's variables, choose one, name its axes, check its values."""

from mcstudy.dfrc.files.load import load_channels

__all__ = ["load_channels"]
