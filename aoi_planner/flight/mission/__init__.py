"""Works out the mission that takes a vehicle from where it is onto a plan."""
