"""Simulated surveys, drawn from published relations."""
