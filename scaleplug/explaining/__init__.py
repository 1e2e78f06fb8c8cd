"""After the verdict: conflicts, rays, accuracy and notes, gathered in the `Result`."""
