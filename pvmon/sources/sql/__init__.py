"""Wide tables, tag tables and Ignition's partitions, read through SQLAlchemy."""
