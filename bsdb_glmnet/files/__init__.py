"""Tables as people save them, and output that is written whole."""
