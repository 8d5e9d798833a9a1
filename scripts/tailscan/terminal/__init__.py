"""What a person sees while work goes on, and when it ends."""
