"""The LS89 turbine cascade: blade, passage, mesh and SU2 set-up. Lengths are in pitches."""
