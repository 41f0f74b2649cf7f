"""The local page of ``stageplan serve``: a thin shell over the Python calls and the report's drawings.

The page holds the junction's document, in the shape of its file, and posts it with each call.
"""
