"""The inputs and outputs of pw.x, the main program of Quantum ESPRESSO."""
