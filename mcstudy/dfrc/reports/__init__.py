"""The radio reports. Each fits itself to whatever axes its result has.

A file `NAME.py` in this folder, with a function `NAME(ds)` that yields tables, figures and remarks, is the
built-in report "NAME". Nothing else registers it. Shared code goes in `common`.
"""
