"""Data sets, the comparison harness, diagnosis of wrong answers and the audit of the paper."""
