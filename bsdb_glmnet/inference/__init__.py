"""The statistics: tuning, noise level, scores, estimators, joint tests and diagnostics."""
