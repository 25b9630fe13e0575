"""What is simulated: rules, rates, graphs and initial states, with all validation of them."""
