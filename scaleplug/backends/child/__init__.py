"""The one way to run work that must be stopped from outside: a program, or a Python function."""
