"""From a path to a table: unpacking, telling the format, and the readers of binary formats."""
