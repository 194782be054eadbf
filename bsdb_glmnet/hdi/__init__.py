"""R's hdi: its lasso.proj on our engine, its saved fits, and comparisons with them."""
