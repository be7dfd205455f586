"""The null hypotheses of the test and the search, and what is measured under each."""
