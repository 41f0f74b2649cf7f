"""Filling in a plan's times: the least that are safe, or those with the least delay."""
