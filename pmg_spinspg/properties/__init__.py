"""What a group allows: the ordering, the spin splitting and tensors."""
