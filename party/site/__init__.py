"""A site's folder: its settings, its set-up, and the node that is made from it."""
