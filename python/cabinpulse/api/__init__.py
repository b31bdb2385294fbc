"""What `import cabinpulse` offers programs, where no stage holds it."""
