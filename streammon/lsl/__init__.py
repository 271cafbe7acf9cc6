"""Lab Streaming Layer: trials and markers go out, and another program's markers come in."""
