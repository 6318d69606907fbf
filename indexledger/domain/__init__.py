"""Internal: facts, events, arithmetic, rule books and the event-sourced application."""
