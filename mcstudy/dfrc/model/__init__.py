"""The paper's system model in plain NumPy. Every reported number comes from here.

Shapes use the paper's letters: L symbols, N antennas, K users, M channel samples, and S streams: the
common one, one for each user, and the radar's.
"""
