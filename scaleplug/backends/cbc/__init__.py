"""CBC, as a subprocess."""
