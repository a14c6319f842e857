"""From a job to a result: each contract valued once for all models, by whichever method a route picks."""
