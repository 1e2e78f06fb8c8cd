"""The judge of every answer. It sees a problem and the answer, and none of the survey's guesses."""
