"""What is about the paper alone: its claims and its six figures."""
