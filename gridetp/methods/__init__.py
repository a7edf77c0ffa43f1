"""One record per method, and the code that applies any record over chunks."""
