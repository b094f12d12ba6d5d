routine: { instructions: Add., tools: [add] }
