"""The slowest modes of a large sparse matrix, with a proof that none is missed at any frequency."""
