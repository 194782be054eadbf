"""The terms on the working scale, with the rows' weights and clusters."""
