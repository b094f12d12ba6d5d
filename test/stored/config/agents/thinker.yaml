routine: { instructions: Think. }
