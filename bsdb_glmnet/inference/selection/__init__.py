"""How the adaptive tuning decides which columns matter."""
