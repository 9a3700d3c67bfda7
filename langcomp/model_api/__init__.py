"""What a model is, and how one is loaded and run. Nothing here knows any particular model."""
