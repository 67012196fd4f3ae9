"""The spin space, point and magnetic groups as users meet them, and how they are stored."""
