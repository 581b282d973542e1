"""One question about readings a file. Each answers with a mask or a label and drops nothing.

Times here are seconds since 1970 in the plant's local standard time, sorted.
"""
