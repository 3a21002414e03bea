"""Scoring a method on rows that it was not fitted on."""
