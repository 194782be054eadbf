"""The user's table, checked and put on the working scale."""
