"""How a vehicle fits a request among its promises."""
