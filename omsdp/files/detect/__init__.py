"""What the cells mean: the header, the numbers, the labels and the totals."""
