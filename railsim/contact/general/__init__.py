"""What goes beyond steady rolling at given creepages: steps in time, given forces and falling friction."""
