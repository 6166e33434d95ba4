"""From draws to numbers: means, paired comparisons, best cells and Pareto fronts."""
