"""A test bench: signals sent sample by sample, and receivers that see nothing but those samples.

It checks the model, so it imports none of the model's formulas. Shapes use the model's letters, with P pulses
and T targets.
"""
