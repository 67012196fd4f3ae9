"""Structures that are made from a group."""
