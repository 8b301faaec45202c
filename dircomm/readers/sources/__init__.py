"""Where arcs come from. Each kind of source yields tables, and may say where it stands."""
