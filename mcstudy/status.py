"""The states of a cell, as the `status` variable of a result codes them. Only a done cell holds data."""

PENDING = 0
"""Still to be solved."""
DONE = 1
"""Solved."""
FAILED = 2
"""The function raised, crashed or passed the time limit."""
SKIPPED = 3
"""The study's `skip` rules the grid point out, so the function is never called there."""
UNNEEDED = 4
"""A draw not taken, because the grid point had already reached its precision."""

NAMES = {PENDING: "pending", DONE: "done", FAILED: "failed", SKIPPED: "skipped", UNNEEDED: "unneeded"}
"""One word for each code, as in the `flag_meanings` of a result."""
