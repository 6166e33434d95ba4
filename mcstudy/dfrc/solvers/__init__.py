"""The solvers, and the rounding stage that they share."""
