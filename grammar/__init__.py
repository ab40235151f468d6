"""From bytes to syntax: the grammar, the parser, spans and diagnostics."""
