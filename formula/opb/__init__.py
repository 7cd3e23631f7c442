"""OPB and WBO, the formats of the Pseudo-Boolean Competitions."""
