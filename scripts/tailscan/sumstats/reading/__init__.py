"""From bytes to text columns with roles."""
