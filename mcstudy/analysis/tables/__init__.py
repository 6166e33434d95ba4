"""Tables of reduced results, as text, CSV, Markdown and LaTeX."""
