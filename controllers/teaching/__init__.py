"""Recorded episodes, and the fuzzy rules that are made from them. See docs/teaching.md."""
