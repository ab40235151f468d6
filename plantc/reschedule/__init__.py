"""Plans anew from an earlier plan."""
