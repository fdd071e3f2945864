"""What turns any method's measurements into a result, and what any method reads its inputs with."""
