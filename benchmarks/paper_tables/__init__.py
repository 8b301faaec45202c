"""The tables of docs/papers.md. Each function measures one and returns it as Markdown."""
