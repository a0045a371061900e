"""What long work needs: workers, progress, timing and plots. Private."""
