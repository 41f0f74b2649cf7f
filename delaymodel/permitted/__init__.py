"""The refined model for turns that give way. ``docs/methods/permitted-turns.md`` derives it."""
