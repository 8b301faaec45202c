"""The community detection methods, and the run that applies one to a whole graph."""
