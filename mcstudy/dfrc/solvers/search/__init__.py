"""The search that the compiled solvers share: which chain sets, starts and kinds of symbol to try."""
