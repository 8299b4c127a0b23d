"""The keys of an experiment file, as pydantic models."""
