"""HiGHS, in this process."""
