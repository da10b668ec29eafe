"""The fair auction: what is for sale, the offers, the bidding, and the awards."""
