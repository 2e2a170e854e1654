"""Project the tensors in a file."""
