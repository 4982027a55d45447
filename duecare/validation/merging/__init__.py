"""Joins the results of `validate` on different drives."""
