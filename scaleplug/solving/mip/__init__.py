"""MIPs: checked with whole integers, and repaired where a big M leaks."""
