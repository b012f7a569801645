"""Each kind of sum that a site can be asked for, and the rules that admit it."""
