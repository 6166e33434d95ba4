"""A slow, plain search for the best design, to judge the solvers by.

It takes only constants and the final score from the package. It works in double precision on all symbols and
all channel samples, with its own gradients, from random starts on every chain set that tau allows.
"""
