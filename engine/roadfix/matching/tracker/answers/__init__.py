"""From hypotheses to answers: `live` at once, and with hindsight the `smoother` and the `route_lines`."""
