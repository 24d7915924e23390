"""pandapower's nets and their files."""
