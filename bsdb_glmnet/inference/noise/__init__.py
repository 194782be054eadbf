"""What is assumed of the noise, and the standard errors that follow."""
