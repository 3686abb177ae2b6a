"""The kinds of space that a config may declare: a class in a file for each, listed in `registry`.

Both the reader of configs and the model use this list. The reader must start without NumPy, so
nothing here imports it, and a matrix is a dict of its elements.
"""
