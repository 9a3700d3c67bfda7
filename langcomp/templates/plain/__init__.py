"""The paper's models as simple loops, for users to copy and for tests to compare with."""
