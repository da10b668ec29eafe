"""What a host knows of its vehicles and of the requests, and how that is stored."""
