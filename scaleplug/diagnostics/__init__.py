"""Telling the modeller what is badly scaled."""
