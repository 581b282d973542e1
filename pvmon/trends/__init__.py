"""What the windows say together: rates, events and losses."""
