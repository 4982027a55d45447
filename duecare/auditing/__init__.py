"""Who was in danger in recorded traffic, who responded properly, and who was responsible for each collision."""
