"""The edgewise MCD of section 3.2: starts, C-steps and reweighting."""
