"""All that only watches a side: its queues, peaks, clear times, progress and accounts."""
