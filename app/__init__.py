"""Scenario files, data import and the content of results."""
