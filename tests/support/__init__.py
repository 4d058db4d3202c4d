"""What the tests share. It makes its own scenes, so that it checks the simulator too."""
