"""Reading tables of text: Shimmer's exports, and CSV files from anywhere."""
