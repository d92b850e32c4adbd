"""Test problems of several objectives."""
