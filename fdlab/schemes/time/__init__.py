"""Methods in time, which build stages: integrators, splitting and first steps."""
