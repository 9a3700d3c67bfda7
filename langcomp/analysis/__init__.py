"""What stored results say: tables, trees, statistics, and how they compare with real languages."""
