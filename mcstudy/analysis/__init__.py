"""Reductions, tables and figures for any study's result. Importing it registers the `.mc` accessor."""

from mcstudy.analysis.accessor import MonteCarloAccessor

__all__ = ["MonteCarloAccessor"]
