"""Selection by a quality indicator: SMS-EMOA, HypE and IBEA."""
