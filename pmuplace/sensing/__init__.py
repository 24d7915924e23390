"""Grid + meters + PMU kind -> whitened measurement rows."""
