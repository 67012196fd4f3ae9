"""What a block states besides its sites and operations, held against them."""
