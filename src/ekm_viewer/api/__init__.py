"""The Python interface, which the package exports and the command line is built on."""
