"""The search that the compiled solvers share: which chain sets, starts and slots to try."""
