"""The result object, and its summaries, plots and files."""
