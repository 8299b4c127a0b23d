"""One file an equation. An equation gives its flux and wave speeds, and knows no time loop."""
