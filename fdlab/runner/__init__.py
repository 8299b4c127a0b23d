"""Run cases on an executor, and check expectations."""
