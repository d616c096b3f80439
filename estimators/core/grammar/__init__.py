"""The one grammar of filters and derived terms. Text is parsed to a tree, and never run as code."""
