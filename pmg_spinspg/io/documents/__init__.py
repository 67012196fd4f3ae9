"""Structures and task documents stored as JSON or YAML."""
