"""Scenes with a known truth."""
