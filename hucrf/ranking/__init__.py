"""Learning the weights of the ranking from clicks or judgements."""
