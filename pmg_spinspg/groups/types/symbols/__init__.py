"""The international symbol: writing it, typesetting it and reading it."""
