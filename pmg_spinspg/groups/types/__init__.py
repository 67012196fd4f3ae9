"""The type of a spin space group: its key, index, symbol and standard setting."""
