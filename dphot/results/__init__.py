"""What a study releases, its stored form, and how it reads."""
