"""Files, names and pandapower nets -> one Grid. The only package that imports pandapower."""
