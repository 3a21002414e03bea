"""Ranks, neighbours and estimators on plain arrays; no astropy."""
