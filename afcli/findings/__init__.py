"""What a record shows besides its label: its rate, ectopic beats, pauses and slow conduction."""
