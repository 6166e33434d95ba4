"""What a study is: its axes, its outputs, the numbering of its cells, and the call of one cell."""
