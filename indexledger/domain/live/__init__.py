"""One trading day in real time. Its only clock is the time on the ticks."""
