"""What the formats share: text, numbers, element names and safe writing."""
