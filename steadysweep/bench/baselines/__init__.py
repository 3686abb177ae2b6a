"""The usual ways to a steady state, which a study is compared with, and how they are timed."""
