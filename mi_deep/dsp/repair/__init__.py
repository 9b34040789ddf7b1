"""Finding a cheap headset's faults and mending them: mains hum and bad electrodes."""
