"""The Khepera III and IV: their models, and the links to their wheels."""
