routine: { model: streaming, instructions: You talk. }
