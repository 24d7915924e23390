"""What every question starts from: a grid with its meters, sites and rules. And what it ends in."""
