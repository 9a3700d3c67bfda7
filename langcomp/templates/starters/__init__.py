"""The short models that `langcomp new` writes."""
