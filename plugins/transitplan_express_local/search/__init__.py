"""The search over services: moves on a service, and the loop that tries them."""
