"""Sending the modellers' own solvers through scaleplug, for programs with no word to change."""
