"""What is read off a prediction: forces, mass flows, the places of shocks, and outputs."""
