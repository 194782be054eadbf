"""The user's arrays and frames, checked and copied into one numeric form."""
