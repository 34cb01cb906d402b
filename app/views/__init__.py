"""The content of each result, as pages of sentences, figures and tables."""
