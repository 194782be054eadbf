"""Tables with samples in rows: their names, their joins, and what looks wrong in them."""
