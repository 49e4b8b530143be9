"""What a plan calls things, and the words that say what a file was taken to mean."""
