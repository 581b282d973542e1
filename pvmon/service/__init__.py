"""Work on a whole plant: `run.run_plant`, its workers, the schedule and alerts."""
