"""Who decides: vehicles, their plans, the auction, rebalancing and the messages between them."""
