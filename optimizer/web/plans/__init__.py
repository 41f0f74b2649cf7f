"""The steps after editing: propose, score designs, watch a run, and take files away.

All of them need the kernels, so they run in a process of their own. ``jobs`` is the server's side of it.
"""
