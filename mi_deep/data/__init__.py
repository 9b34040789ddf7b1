"""Recordings, their readers and sources, and the trials cut from them."""
