"""Scalar transport whose speed does not depend on the unknown, followed back along its characteristics."""
