# One moment relaxation as the papers print it, with no branching.
method: moment
formulation: paper
