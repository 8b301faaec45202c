"""Tables and queries of SQL databases. SQLAlchemy is loaded only when one is opened."""
