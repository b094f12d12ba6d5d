routine: { model: slow, instructions: You are slow. }
