"""The text of an expression to a tree: tokens, a grammar, and the nodes of the tree."""
