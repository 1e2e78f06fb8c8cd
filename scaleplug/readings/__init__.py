"""Data that can be read two ways. If the answers differ, the model must show which is meant."""
