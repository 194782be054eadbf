"""From a table's columns to the model's terms, for the fitted rows and for new ones."""
