"""Upper bounds on the energy efficiency. docs/bounds.md has the method and the proof.

Inside this package rates are in nats, and covariances are those of one symbol in units of P_ant.
"""
