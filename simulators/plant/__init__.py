"""The physics. It is written from first principles and shares no formula with the product."""
