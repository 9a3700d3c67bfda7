"""Real languages: the bundled summaries, and tables that users bring."""
