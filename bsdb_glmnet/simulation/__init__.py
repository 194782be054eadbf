"""The paper's designs and tables, and coverage on the user's own design."""
