"""The geometry of each drawing. The template of the same name in ``templates/drawings`` paints it."""
