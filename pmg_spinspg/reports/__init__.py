"""Answers that draw on several layers, or on several searches."""
