"""One standard form for cone programs, its safe bound, and the back ends that solve it."""
