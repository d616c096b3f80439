"""Survival when deaths are known only through imperfect record linkage."""
