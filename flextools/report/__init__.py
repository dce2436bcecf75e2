"""Output for people: summaries for the terminal, progress, and plots."""
