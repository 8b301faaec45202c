"""Tables written to a database. Only `table_name` may be imported without SQLAlchemy."""
