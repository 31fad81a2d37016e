"""The thresholds that several packages share. One that a single method uses stands beside it."""

#: With fewer jobs, a trace says nothing of its system beyond which job overtook which.
FEWEST_TO_INFER = 30

#: With fewer jobs, a trace says nothing of the long run: it gets no interval for a mean, no test of
#: assumptions or trends, and no backtest.
FEWEST_FOR_LONG_RUN = 200

#: The standard errors on either side of a range that holds nine times in ten.
NINE_IN_TEN = 1.645

#: Where a smaller share of the jobs gives up, that does not change the queue enough to be modelled.
NOTICEABLE_ABANDONMENT = 0.01
