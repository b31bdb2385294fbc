"""The trials of each paper's central claim, whose tables stand in docs/papers.md."""
