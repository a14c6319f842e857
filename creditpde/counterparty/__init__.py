"""What a party's default costs: collateral, close-out, exposure and netting, the same in every model."""
