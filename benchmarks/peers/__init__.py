"""Scripts that each run in a peer's own environment: JSON arguments in, a line of JSON out."""
