"""Station files: each publisher's layout, and the joining of many files into one Dataset."""
